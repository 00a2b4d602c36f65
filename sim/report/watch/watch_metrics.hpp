#pragma once

// A watch, for programs. docs/watching.md lists the keys and the metrics.

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/watch/watch_report.hpp"

namespace cbsim {

Json watch_json(const WatchReport& report, bool is_final);
/// In Prometheus's text format.
std::string watch_metrics(const WatchReport& report);

}  // namespace cbsim
