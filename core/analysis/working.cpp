#include "cbsim/core/analysis/working.hpp"

#include "cbsim/core/analysis/bounds/gfb.hpp"
#include "cbsim/core/analysis/bounds/qpa.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

namespace cbsim::analysis {
namespace {

std::string fraction(Bandwidth share) {
    return to_string(share.time()) + '/' + to_string(share.interval());
}

std::string time_text(Wide ns) {
    return to_string(Duration{static_cast<std::int64_t>(std::min<Wide>(ns, kLatestDeadline.ns()))});
}

template <class Items, class Write>
std::string sum_text(const Items& items, Write write) {
    constexpr std::size_t kMostTerms = 12;
    std::vector<std::string> terms;
    for (std::size_t i = 0; i < std::min(items.size(), kMostTerms); ++i) {
        terms.push_back(write(items[i]));
    }
    return fmt::format("{}{}", fmt::join(terms, " + "), items.size() > kMostTerms ? " + ..." : "");
}

double sum_of(std::span<const Bandwidth> shares) {
    return std::accumulate(shares.begin(), shares.end(), 0.0,
                           [](double sum, Bandwidth share) { return sum + share.approximate(); });
}

std::vector<Bandwidth> shares_of(TaskSet tasks, Bandwidth (Sporadic::*share)() const,
                                 std::span<const Bandwidth> more = {}) {
    std::vector<Bandwidth> shares;
    std::ranges::transform(tasks, std::back_inserter(shares), share);
    shares.insert(shares.end(), more.begin(), more.end());
    return shares;
}

std::string sum_line(const char* name, const std::vector<Bandwidth>& shares) {
    return fmt::format("{} = {} = {:.4f}", name, sum_text(shares, fraction), sum_of(shares));
}

const char* relation(bool holds) { return holds ? "<=" : ">"; }

std::string demand_line(TaskSet tasks, std::span<const Bandwidth> fluid) {
    const auto interval = first_overload(tasks, fluid);
    if (!interval) {
        return qpa(tasks, fluid) == true ? "The demand h(t) is at most t at every deadline."
                                         : "No overloaded interval is among the first deadlines.";
    }
    Wide demand = 0;
    for (const Sporadic& task : tasks) {
        demand += task.demand(interval->ns());
    }
    const std::string terms = sum_text(tasks, [&](const Sporadic& task) {
        return fmt::format("{} x {}",
                           static_cast<std::int64_t>(task.demand(interval->ns()) / task.wcet.ns()),
                           to_string(task.wcet));
    });
    return fmt::format("The demand first exceeds the time at t = {0}: h({0}) = {1} = {2} > {0}{3}",
                       to_string(*interval), terms, time_text(demand),
                       fluid.empty() ? "" : fmt::format(" x (1 - {:.4f})", sum_of(fluid)));
}

}  // namespace

Working edf_working(TaskSet tasks, std::span<const Bandwidth> fluid, std::size_t cpus) {
    const std::vector<Bandwidth> utilizations = shares_of(tasks, &Sporadic::utilization, fluid);
    const std::vector<Bandwidth> densities = shares_of(tasks, &Sporadic::density, fluid);
    Working lines{fmt::format("{} {} {}", sum_line("U", utilizations),
                              relation(fits(utilizations, cpus)), cpus)};
    if (cpus > 1) {
        const double largest = std::ranges::max(densities).approximate();
        lines.push_back(fmt::format(
            "GFB: {0} {1} {2} - {3} x {4:.4f} = {5:.4f}", sum_line("density", densities),
            relation(gfb(densities, cpus)), cpus, cpus - 1, largest,
            static_cast<double>(cpus) - static_cast<double>(cpus - 1) * largest));
        return lines;
    }
    if (densities != utilizations) {
        lines.push_back(
            fmt::format("{} {} 1", sum_line("density", densities), relation(fits(densities, 1))));
    }
    if (!fits(densities, 1) && !tasks.empty()) {
        lines.push_back(demand_line(tasks, fluid));
    }
    return lines;
}

Working rate_monotonic_working(TaskSet tasks) {
    const std::vector<Bandwidth> shares = shares_of(tasks, &Sporadic::utilization);
    const auto count = static_cast<double>(tasks.size());
    const double bound = count * (std::exp2(1 / count) - 1);
    double product = 1;
    for (const Bandwidth share : shares) {
        product *= 1 + share.approximate();
    }
    const auto outcome = [](bool holds) {
        return holds ? "which suffices" : "which decides nothing";
    };
    return {sum_line("U", shares),
            fmt::format("Liu and Layland: U {1} {0} (2^(1/{0}) - 1) = {2:.4f}, {3}", tasks.size(),
                        relation(sum_of(shares) <= bound), bound, outcome(sum_of(shares) <= bound)),
            fmt::format("Hyperbolic bound: the product of (U_i + 1) = {:.4f} {} 2, {}", product,
                        relation(product <= 2), outcome(product <= 2))};
}

Working response_working(const std::string& name, const Sporadic& task,
                         std::span<const Interferer> others, Delays delays,
                         const Response& response) {
    constexpr std::size_t kMostIterations = 20;
    const auto [blocking, jitter] = delays;
    const std::string own =
        to_string(task.wcet) + (blocking > 0_ns ? " + " + to_string(blocking) : "");
    Working lines{fmt::format("{}: R0 = {}", name, own)};
    const Wide first = (task.wcet + blocking).ns();
    Wide last = 0;
    Wide next = first;
    while (next != last && !others.empty() && next <= kLongestDuration.ns() &&
           lines.size() < kMostIterations) {
        last = std::exchange(next, first);
        for (const Interferer& other : others) {
            next +=
                std::min<Wide>(other.task.request(last + other.jitter.ns()), kLatestDeadline.ns());
        }
        const std::string terms = sum_text(others, [&](const Interferer& other) {
            return fmt::format("ceil({}/{}) x {}", time_text(last + other.jitter.ns()),
                               to_string(other.task.period), to_string(other.task.wcet));
        });
        lines.push_back(
            fmt::format("  R{} = {} + {} = {}", lines.size(), own, terms, time_text(next)));
    }
    if (response.bound) {
        std::string terms = jitter > 0_ns ? ", with its jitter of " + to_string(jitter) : "";
        if ((*response.bound - jitter).ns() > next && next == last) {
            terms += ", for a later job of its busy period";
        }
        lines.push_back(fmt::format(
            "  R = {}{} {} D = {}", to_string(*response.bound), terms.empty() ? "" : terms + ',',
            relation(*response.bound <= task.deadline), to_string(task.deadline)));
    } else {
        lines.emplace_back("  Its busy period has no end in sight, so there is no bound.");
    }
    return lines;
}

}  // namespace cbsim::analysis
