-- For wrk: asks each host in turn. Its arguments are how many hosts there are, and the path.
local requests, last = {}, 0

function init(args)
  for n = 1, tonumber(args[1]) do
    wrk.headers["Host"] = "s" .. (n - 1) .. ".test"
    requests[n] = wrk.format("GET", args[2])
  end
end

function request()
  last = last % #requests + 1
  return requests[last]
end

function done(summary, latency)
  local errors = summary.errors
  local failures = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format("result %d %d %d %d", summary.requests, summary.duration, latency:percentile(99), failures))
end
