#include "cbsim/sim/report/analysis/working_text.hpp"

#include "cbsim/core/text/quoting.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

namespace working = analysis::working;

std::string wide_time_text(Wide ns) {
    return to_string(Duration{static_cast<std::int64_t>(std::min<Wide>(ns, kLatestDeadline.ns()))});
}

/// A sum of `count` terms, of which `items` has at least those that are shown.
template <class Items, class Write>
std::string terms_text(const Items& items, std::size_t count, Write write) {
    std::vector<std::string> terms;
    for (std::size_t i = 0; i < std::min(count, analysis::kTermsShown); ++i) {
        terms.push_back(write(items[i]));
    }
    return fmt::format("{}{}", fmt::join(terms, " + "), count > terms.size() ? " + ..." : "");
}

std::string equation(const char* name, const working::Sum& sum) {
    const auto fraction = [](Bandwidth share) {
        return to_string(share.time()) + '/' + to_string(share.interval());
    };
    return fmt::format("{} = {} = {:.4f}", name, terms_text(sum.terms, sum.terms.size(), fraction),
                       sum.total);
}

const char* relation(bool holds) { return holds ? "<=" : ">"; }

struct WorkingWriter {
    const Scenario& scenario;
    std::vector<std::string> lines;

    void operator()(const working::Utilization& step) {
        lines.push_back(
            fmt::format("{} {} {}", equation("U", step.sum), relation(step.fits), step.cpus));
    }

    void operator()(const working::Density& step) {
        lines.push_back(fmt::format("{} {} 1", equation("density", step.sum), relation(step.fits)));
    }

    void operator()(const working::Gfb& step) {
        lines.push_back(fmt::format("GFB: {} {} {} - {} x {:.4f} = {:.4f}",
                                    equation("density", step.sum), relation(step.passes), step.cpus,
                                    step.cpus - 1, step.largest, step.limit));
    }

    void operator()(const working::NoOverloadFound& step) {
        lines.emplace_back(step.is_proved ? "The demand h(t) is at most t at every deadline."
                                          : "The demand h(t) is at most t at the first deadlines; "
                                            "later ones are not listed.");
    }

    void operator()(const working::Overload& step) {
        const auto jobs_due = [&](const analysis::Sporadic& task) {
            return fmt::format(
                "{} x {}",
                static_cast<std::int64_t>(task.demand(step.interval.ns()) / task.wcet.ns()),
                to_string(task.wcet));
        };
        lines.push_back(fmt::format(
            "The demand first exceeds the time at t = {0}: h({0}) = {1} = {2} > {0}{3}",
            to_string(step.interval), terms_text(step.tasks, step.tasks.size(), jobs_due),
            wide_time_text(step.demand),
            step.fluid.terms.empty() ? "" : fmt::format(" x (1 - {:.4f})", step.fluid.total)));
    }

    void operator()(const working::RateMonotonic& step) {
        const auto outcome = [](bool holds) {
            return holds ? "which suffices" : "which decides nothing";
        };
        const bool sum_fits = step.sum.total <= step.limit;
        const bool product_fits = step.product <= 2;
        lines.push_back(equation("U", step.sum));
        lines.push_back(fmt::format("Liu and Layland: U {1} {0} (2^(1/{0}) - 1) = {2:.4f}, {3}",
                                    step.sum.terms.size(), relation(sum_fits), step.limit,
                                    outcome(sum_fits)));
        lines.push_back(fmt::format("Hyperbolic bound: the product of (U_i + 1) = {:.4f} {} 2, {}",
                                    step.product, relation(product_fits), outcome(product_fits)));
    }

    void operator()(const working::Iterations& step) {
        const auto [blocking, jitter] = step.delays;
        const std::string own =
            to_string(step.own.wcet) + (blocking > 0_ns ? " + " + to_string(blocking) : "");
        lines.push_back(
            fmt::format("{}: R0 = {}", printable(scenario.tasks[index_of(step.task)].name), own));
        for (std::size_t round = 1; round < step.responses.size(); ++round) {
            const auto interference = [&](const analysis::Interferer& other) {
                return fmt::format("ceil({}/{}) x {}",
                                   wide_time_text(step.responses[round - 1] + other.jitter.ns()),
                                   to_string(other.task.period), to_string(other.task.wcet));
            };
            lines.push_back(
                fmt::format("  R{} = {} + {} = {}", round, own,
                            terms_text(step.interferers, step.interferer_count, interference),
                            wide_time_text(step.responses[round])));
        }
        if (!step.bound) {
            lines.emplace_back(
                "  The iteration found no end to the busy period, so there is no bound.");
            return;
        }
        const std::string aside =
            (jitter > 0_ns ? ", with its jitter of " + to_string(jitter) : "") +
            (step.is_for_later_job ? ", for a later job of its busy period" : "");
        lines.push_back(fmt::format(
            "  R = {}{} {} D = {}", to_string(*step.bound), aside.empty() ? "" : aside + ',',
            relation(*step.bound <= step.own.deadline), to_string(step.own.deadline)));
    }
};

}  // namespace

std::vector<std::string> working_lines(const analysis::Working& steps, const Scenario& scenario) {
    WorkingWriter writer{scenario, {}};
    for (const working::Any& step : steps) {
        std::visit(writer, step);
    }
    return std::move(writer.lines);
}

}  // namespace cbsim
