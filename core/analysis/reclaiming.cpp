// GRUB keeps the others' guarantees only while it charges a reclaiming task for at least the
// bandwidth that is truly active. The kernel's rounding, or a server that it does not count, can
// make it charge less. The rate is linear in the active bandwidth, so its two ends are checked.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/numbers/ratio.hpp"
#include "cbsim/core/rules/grub.hpp"

namespace cbsim::analysis {

bool reclaims_safely(std::span<const Member* const> members, const Platform& platform,
                     std::size_t cpus, Bandwidth fair_server, Bandwidth excess) {
    std::vector<Bandwidth> loads;
    std::vector<Bandwidth> all{fair_server};
    std::vector<Bandwidth> always_active{fair_server};
    for (const Member* member : members) {
        loads.push_back(member->placed->load);
        all.push_back(member->model.demand->density());
        if (!is_hard_cbs(member->placed->scheduling.policy)) {
            always_active.push_back(all.back());
        }
    }
    if (cpus > 1) {
        return platform.rules == Rules::Textbook && excess == Bandwidth{} &&
               fair_server == Bandwidth{} &&
               std::equal(loads.begin(), loads.end(), all.begin() + 1);
    }
    const grub::Scale scale{platform, cpus, loads};
    grub::Parts may_idle = 0;
    for (const Member* member : members) {
        may_idle +=
            is_hard_cbs(member->placed->scheduling.policy) ? scale.parts(member->placed->load) : 0;
    }
    const Ratio speed = Ratio{1} - Ratio{excess};
    const Ratio rounding = platform.rules == Rules::Linux
                               ? Ratio{std::ssize(members) + 1} / Ratio{scale.denominator()}
                               : Ratio{};
    const Ratio most = Ratio::sum(all);
    const Ratio least = Ratio::sum(always_active);
    return most <= speed && std::ranges::all_of(members, [&](const Member* member) {
               const grub::Parts own = scale.parts(member->placed->load);
               const auto pays_for = [&](const Ratio& active, grub::Parts inactive) {
                   return Ratio{scale.rate(own, scale.busy(0), inactive)} /
                              Ratio{scale.denominator()} * speed >=
                          active + rounding;
               };
               return !takes_idle_time(*member) ||
                      (pays_for(most, 0) &&
                       pays_for(least + Ratio{member->placed->load}, may_idle - own));
           });
}

}  // namespace cbsim::analysis
