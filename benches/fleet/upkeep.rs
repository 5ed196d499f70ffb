//! `drift` and `impact` on large fleets, with both cores.

use crate::scale::{heading, row};
use crate::support::{Fleet, files_under};
use crate::{generate, milliseconds, quantile};

/// The median of three runs, in seconds, and what it printed.
fn seconds(fleet: &Fleet, args: &[&str]) -> (f64, String) {
    let mut printed = String::new();
    (quantile((0..3).map(|_| milliseconds(|| printed = fleet.run(args).out)), 0.5) / 1000.0, printed)
}

pub fn run() {
    heading();
    let fleet = generate::fleet(10_000);
    for (site, name) in (0..10_000).flat_map(|site| generate::overrides(site).map(move |name| (site, name))) {
        fleet.write(
            &format!("sites/s{site}/.overstory/origins/templates/{name}.html"),
            fleet.read(&format!("base/templates/{name}.html")),
        );
    }
    let layout = fleet.read("base/templates/layout.html").replace("</body>", "<p>Made by the agency</p>\n</body>");
    fleet.write("base/templates/layout.html", &layout);
    let (time, printed) = seconds(&fleet, &["drift"]);
    assert!(printed.contains("15000 overrides") && printed.contains("+<p>Made by the agency"), "{printed}");
    row("`drift` on 10,000 sites with 15,000 overrides, s", time, 3.0);

    let fleet = generate::fleet(1000);
    for path in files_under(&fleet.path("base")) {
        fleet.write(&format!("../next/{path}"), fleet.read(&format!("base/{path}")));
    }
    fleet.write("../next/templates/layout.html", layout);
    let (time, printed) = seconds(&fleet, &["impact", "--base", "next", "--html", "report.html"]);
    let report = std::fs::read_to_string(fleet.outside().join("report.html")).unwrap();
    assert!(printed.contains("Of 1000 sites: 0 broken") && report.matches("<pre>").count() == 1, "{printed}");
    row("`impact --html` of a layout change on 1,000 sites of 21 pages in 3 locales, s", time, 10.0);
}
