#include "cbsim/sim/report/wording.hpp"

#include "cbsim/core/text/names.hpp"

#include <fmt/format.h>

namespace cbsim {

std::string brief(Duration duration) {
    Duration step = 1_ns;
    while (duration / step >= 10'000 && step < 1_s) {
        step = step * 10;
    }
    return duration == 0_ns ? "0" : to_string(step * ((duration + step / 2) / step));
}

std::string probability(double share) {
    if (share == 0) {
        return "0";
    }
    return share < 1e-4 ? fmt::format("{:.2g}", share) : fmt::format("{:.3g}%", share * 100);
}

std::string percent(double share) {
    return share > 0 && share < 0.001 ? fmt::format("{:.2g}%", share * 100)
                                      : fmt::format("{:.1f}%", share * 100);
}

std::string brief(const std::optional<Duration>& duration) {
    return duration ? brief(*duration) : "-";
}

std::string brief(const std::optional<std::uint64_t>& count) {
    return count ? std::to_string(*count) : "-";
}

std::string describe(const Scheduling& scheduling) {
    const std::string policy{name_of(scheduling.policy)};
    if (has_priority(scheduling.policy)) {
        return fmt::format("{} {}", policy, scheduling.priority);
    }
    if (is_adaptive(scheduling)) {
        return "adaptive";
    }
    return scheduling.reservation && scheduling.reservation->reclaim ? "reclaim" : policy;
}

std::string describe(const Reservation& reservation) {
    return fmt::format("{}{} in every {}", to_string(reservation.runtime),
                       reservation.deadline < reservation.period
                           ? " within " + to_string(reservation.deadline)
                           : "",
                       to_string(reservation.period));
}

std::string describe_in_full(const Scheduling& scheduling) {
    const auto& reservation = scheduling.reservation;
    return reservation ? describe(*reservation) + (reservation->reclaim ? ", reclaiming" : "")
                       : "policy " + describe(scheduling);
}

std::string machine_of(const Scenario& scenario) {
    const Platform& platform = scenario.platform;
    const bool is_linux = platform.rules == Rules::Linux;
    std::vector<std::string> features;
    if (platform.dispatch != default_platform(platform.rules).dispatch) {
        features.push_back(fmt::format("{} dispatch", name_of(platform.dispatch)));
    }
    if (platform.tick > 0_ns || is_linux) {
        features.push_back(platform.tick > 0_ns ? "a tick of " + to_string(platform.tick)
                                                : "no tick");
    }
    features.emplace_back(has_overheads(platform) || has_delays(platform) ||
                                  platform.allowance > 0_ns
                              ? "the stated overheads"
                              : "no overheads");
    return fmt::format("on {}{}{}, under {} rules with {}", counted(platform.cpus, "CPU"),
                       scenario.assumes_cpus ? " (assumed)" : "",
                       platform.cpus > 1 ? fmt::format(" in {} mode", name_of(platform.mode)) : "",
                       is_linux ? "Linux's" : "textbook", listed(features));
}

std::string title_of(const Scenario& scenario) {
    return fmt::format("{}: {} {}", printable(scenario.name),
                       counted(scenario.tasks.size(), "task"), machine_of(scenario));
}

std::string assuming_clause(const Scenario& scenario) {
    return scenario.assumptions.empty() ? "" : ", assuming " + listed(scenario.assumptions);
}

std::string describe(const RealKernel& kernel) {
    return "Linux " + printable(kernel.release) + (kernel.backend == "vm" ? " in a VM" : "");
}

std::string describe(const Setup& setup) {
    const Platform& platform = setup.platform;
    const std::string mode = platform.cpus > 1 ? fmt::format(", {}", name_of(platform.mode)) : "";
    const bool is_usual =
        setup.kernel || platform.dispatch == default_platform(platform.rules).dispatch;
    const std::string dispatch =
        is_usual ? "" : fmt::format(", {} dispatch", name_of(platform.dispatch));
    const std::string rules =
        setup.kernel ? describe(*setup.kernel) : fmt::format("{} rules", name_of(platform.rules));
    return fmt::format("{} on {}{}, {}{}", counted(setup.tasks.size(), "task"),
                       counted(platform.cpus, "CPU"), mode, rules, dispatch);
}

std::string describe(const Event& event) {
    std::string text{name_of(event.kind)};
    if (event.job) {
        text += fmt::format(" job {}", event.job->index);
    }
    if (event.cpu) {
        text += fmt::format(" {} CPU {}", event.kind == EventKind::Migrate ? "to" : "on",
                            index_of(*event.cpu));
    }
    if (event.detail != Detail::None) {
        text += fmt::format(" ({})", name_of(event.detail));
    }
    if (event.until) {
        text += " until " + to_string(*event.until);
    }
    if (event.job && event.kind != EventKind::Release) {
        text += ", released " + to_string(event.job->release);
    }
    if (event.job && event.job->deadline != Instant::never()) {
        text += ", due " + to_string(event.job->deadline);
    }
    if (event.runtime > 0_ns) {
        text += (event.kind == EventKind::Interrupt ? ", for " : " to ") + to_string(event.runtime);
    }
    if (event.overhead > 0_ns) {
        text += ", overhead " + to_string(event.overhead);
    }
    return event.server ? fmt::format("{}; q={} d={}", text, to_string(event.server->budget),
                                      to_string(event.server->deadline))
                        : text;
}

std::string listed(const std::vector<std::string>& items) {
    constexpr std::size_t kMostListed = 6;
    if (items.size() <= 1) {
        return items.empty() ? "" : items.front();
    }
    const std::size_t head = std::min(items.size(), kMostListed) - 1;
    const std::string tail =
        items.size() > kMostListed ? fmt::format("{} more", items.size() - head) : items.back();
    return fmt::format("{} and {}", fmt::join(std::span{items}.first(head), ", "), tail);
}

std::string with_full_stop(const std::string& text) {
    return text.ends_with('.') ? text : text + '.';
}

std::string indented(std::string_view text, std::size_t spaces) {
    std::string result;
    for (const char letter : text) {
        result.append((result.empty() || result.back() == '\n') && letter != '\n' ? spaces : 0,
                      ' ') += letter;
    }
    return result;
}

}  // namespace cbsim
