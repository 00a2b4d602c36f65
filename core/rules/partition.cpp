#include "cbsim/core/rules/partition.hpp"

#include "cbsim/core/analysis/bounds/qpa.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace cbsim {
namespace {

struct Bin {
    BandwidthPool pool;
    std::vector<std::size_t> tasks;
    /// Of the tasks that must fit.
    std::vector<analysis::Sporadic> demands;
    double density = 0;
};

// Linux has no admission test for fifo, rr and other, so they never keep a set from running.
bool must_fit(const PlacedTask& task) { return is_ordered_by_deadline(task.scheduling.policy); }

analysis::Sporadic demand_of(const PlacedTask& task) {
    const auto& reservation = task.scheduling.reservation;
    return {task.load.time(),
            reservation ? reservation->deadline : task.deadline.value_or(task.load.interval()),
            task.load.interval()};
}

class Packing {
public:
    Packing(const Scenario& scenario, Setup& setup) : scenario_{scenario}, setup_{setup} {
        std::vector<std::size_t> domain_of(setup.platform.cpus);
        for (const CpuList& cpus : setup.domains) {
            for (const CpuId cpu : cpus) {
                domain_of[index_of(cpu)] = bins_.size();
            }
            bins_.push_back({admission_pool(setup.platform, cpus.size()), {}, {}});
        }
        for (std::size_t task = 0; task < scenario.tasks.size(); ++task) {
            if (const auto cpu = scenario.tasks[task].cpu) {
                pinned_.emplace_back(task, domain_of[index_of(*cpu)]);
            }
        }
    }

    /// Returns why it failed, or nothing.
    std::optional<std::string> pack(const std::vector<std::size_t>& order, Fit fit) {
        place_pinned(true);
        const auto optional_part = std::ranges::find_if_not(
            order, [&](std::size_t task) { return must_fit(setup_.tasks[task]); });
        for (const std::size_t task : std::span{order.begin(), optional_part}) {
            const auto bin = choose(task, fit);
            if (!bin) {
                return describe_failure(task);
            }
            place(task, *bin);
        }
        place_pinned(false);
        for (const std::size_t task : std::span{optional_part, order.end()}) {
            const auto bin = choose(task, fit);
            place(task, bin ? *bin : emptiest(task));
        }
        return std::nullopt;
    }

private:
    [[nodiscard]] BandwidthPool::Share share_of(std::size_t task) const {
        return admission_share(setup_.tasks[task].load, setup_.platform.rules);
    }

    void place(std::size_t task, std::size_t bin) {
        setup_.tasks[task].domain = id_at<DomainId>(bin);
        bins_[bin].pool.take(share_of(task));
        bins_[bin].tasks.push_back(task);
        if (must_fit(setup_.tasks[task])) {
            bins_[bin].density += bins_[bin]
                                      .demands.emplace_back(demand_of(setup_.tasks[task]))
                                      .density()
                                      .approximate();
        }
    }

    // With D < P, room for a task's bandwidth is not enough on one CPU: the demand test decides.
    [[nodiscard]] bool meets_deadlines(std::size_t task, std::size_t bin) const {
        const analysis::Sporadic added = demand_of(setup_.tasks[task]);
        const bool clearly_fits = bins_[bin].density + added.density().approximate() < 0.999;
        if (clearly_fits || !must_fit(setup_.tasks[task]) || setup_.domains[bin].size() > 1) {
            return true;
        }
        std::vector<analysis::Sporadic> demands = bins_[bin].demands;
        demands.push_back(added);
        return analysis::qpa(demands) == analysis::Answer::Yes;
    }

    void place_pinned(bool those_that_must_fit) {
        for (const auto& [task, bin] : pinned_) {
            if (must_fit(setup_.tasks[task]) == those_that_must_fit) {
                place(task, bin);
            }
        }
    }

    // Ties go to the lowest CPU.
    [[nodiscard]] std::optional<std::size_t> choose(std::size_t task, Fit fit) const {
        const auto share = share_of(task);
        std::optional<std::size_t> chosen;
        for (std::size_t bin = 0; bin < bins_.size() && !(chosen && fit == Fit::First); ++bin) {
            const BandwidthPool& pool = bins_[bin].pool;
            const bool better =
                !chosen || (fit == Fit::Worst ? pool.has_more_than(bins_[*chosen].pool)
                                              : bins_[*chosen].pool.has_more_than(pool));
            if (better && is_allowed(task, bin) && pool.has_room_for(share) &&
                meets_deadlines(task, bin)) {
                chosen = bin;
            }
        }
        return chosen;
    }

    [[nodiscard]] bool is_allowed(std::size_t task, std::size_t bin) const {
        const CpuList& mask = scenario_.tasks[task].cpus;
        return mask.empty() || std::ranges::find_first_of(mask, setup_.domains[bin]) != mask.end();
    }

    [[nodiscard]] std::size_t emptiest(std::size_t task) const {
        std::optional<std::size_t> chosen;
        for (std::size_t bin = 0; bin < bins_.size(); ++bin) {
            if (is_allowed(task, bin) &&
                (!chosen || bins_[bin].pool.has_more_than(bins_[*chosen].pool))) {
                chosen = bin;
            }
        }
        return *chosen;
    }

    [[nodiscard]] std::string describe_failure(std::size_t task) const {
        constexpr std::size_t kMostNames = 5;
        std::string text = fmt::format(
            "no partition fits: task {} needs {:.4g} of a CPU, and {}{} has room for it{}",
            in_quotes(scenario_.tasks[task].name), setup_.tasks[task].load.approximate(),
            setup_.platform.mode == Mode::Clustered ? "no cluster" : "no CPU",
            scenario_.tasks[task].cpus.empty() ? "" : " that it may use",
            std::ranges::any_of(
                bins_,
                [&](const Bin& bin) {
                    return is_allowed(task, static_cast<std::size_t>(&bin - bins_.data())) &&
                           bin.pool.has_room_for(share_of(task));
                })
                ? " without some deadline being missed there (EDF's demand test)"
                : "");
        for (std::size_t bin = 0; bin < bins_.size(); ++bin) {
            double load = 0;
            std::vector<std::string> names;
            for (const std::size_t member : bins_[bin].tasks) {
                load += setup_.tasks[member].load.approximate();
                if (names.size() <= kMostNames) {
                    names.push_back(
                        names.size() == kMostNames ? "..." : printable(setup_.tasks[member].name));
                }
            }
            const CpuList& cpus = setup_.domains[bin];
            text += fmt::format("\n  {}: {:.4g} of {:.4g} taken", domain_name(cpus), load,
                                limit_per_cpu(setup_.platform) * static_cast<double>(cpus.size()));
            text += names.empty() ? "" : fmt::format(" by {}", fmt::join(names, ", "));
        }
        return text +
               "\nWorst, first and best fit all fail. Use global mode, add a CPU, or pin tasks "
               "with \"cpu\".";
    }

    const Scenario& scenario_;
    Setup& setup_;
    std::vector<Bin> bins_;
    std::vector<std::pair<std::size_t, std::size_t>> pinned_;
};

std::vector<std::size_t> packing_order(const Scenario& scenario, const Setup& setup) {
    std::vector<std::size_t> order(scenario.tasks.size());
    std::iota(order.begin(), order.end(), 0);
    std::erase_if(order, [&](std::size_t task) { return scenario.tasks[task].cpu.has_value(); });
    std::ranges::stable_sort(order, std::greater{}, [&](std::size_t index) {
        const PlacedTask& task = setup.tasks[index];
        return std::tuple{must_fit(task), !is_ordinary(task.scheduling.policy),
                          !scenario.tasks[index].cpus.empty(), task.load};
    });
    return order;
}

}  // namespace

Fit partition(const Scenario& scenario, Setup& setup) {
    const std::vector<std::size_t> order = packing_order(scenario, setup);
    const Fit asked = setup.platform.partition;
    const auto failure = Packing{scenario, setup}.pack(order, asked);
    if (!failure) {
        return asked;
    }
    for (const Fit fit : {Fit::Worst, Fit::First, Fit::Best}) {
        if (fit != asked && !Packing{scenario, setup}.pack(order, fit)) {
            return fit;
        }
    }
    throw Refusal{*failure};
}

}  // namespace cbsim
