// A real SMTP server and a real OpenID provider, on loopback.

import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import Provider from "oidc-provider";
import { SMTPServer } from "smtp-server";

/** It wants a password, and puts off the first `refusals` mails. */
export async function startMailServer(test, { refusals = 0 } = {}) {
  const mails = [];
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ username, password }, _, done) => (password === "p@ss" ? done(null, { user: username }) : done(new Error("No"))),
    async onData(stream, session, done) {
      const raw = await text(stream);
      if (refusals-- > 0) return done(Object.assign(new Error("Later"), { responseCode: 451 }));
      const [head, ...rest] = raw.split("\r\n\r\n");
      const body = rest.join("\n\n");
      const unquoted = () => decodeURIComponent(body.replaceAll("%", "%25").replaceAll("=\r\n", "").replaceAll("=", "%"));
      const decoded = head.includes("quoted-printable") ? unquoted() : head.includes("Encoding: base64") ? Buffer.from(body, "base64").toString() : body;
      mails.push({ to: session.envelope.rcptTo[0].address, head, body: decoded });
      done();
    },
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  test.after(() => server.close());
  async function mailTo(address) {
    for (let tries = 0; tries < 400; tries++, await setTimeout(50)) {
      const at = mails.findIndex((mail) => mail.to === address);
      if (at >= 0) return mails.splice(at, 1)[0];
    }
    throw new Error(`no mail came for ${address}`);
  }
  return { config: `\n[mail]\nsmtp = "smtp://user:p%40ss@127.0.0.1:${server.server.address().port}"\n`, mailTo };
}

/** Whoever comes is signed in as Kim. `allow` names the address to send them back to, once that is known. */
export async function startProvider(test) {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  test.after(() => server.close().closeAllConnections());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  function allow(callback) {
    const provider = new Provider(issuer, {
      clients: [{ client_id: "bistro", client_secret: "shh", redirect_uris: [callback] }],
      claims: { email: ["email", "email_verified"], profile: ["name"] },
      pkce: { required: () => true },
      features: { devInteractions: { enabled: false } },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: "kim@example.com", email_verified: true, name: "Kim" }) }),
    });
    const answer = provider.callback();
    server.on("request", async (request, response) => {
      if (!request.url.startsWith("/interaction/")) return answer(request, response);
      const grant = new provider.Grant({ accountId: "kim", clientId: "bistro" });
      grant.addOIDCScope("openid email profile");
      await provider.interactionFinished(request, response, { login: { accountId: "kim" }, consent: { grantId: await grant.save() } });
    });
  }
  return { settings: `\n[members.providers.id]\nname = "Example ID"\nissuer = "${issuer}"\nclient_id = "bistro"\nclient_secret = "shh"\n`, allow };
}
