#include "cbsim/sim/cli/shared/backend_flags.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/linux/host/profile.hpp"

#include <cstdlib>

namespace cbsim {

constexpr auto spellings(BackendKind /*tag*/) { return words("sim", "linux", "vm"); }

namespace cli {

void BackendFlags::declare(Flags& flags) {
    const bool can_simulate = usual_ == BackendKind::Simulator;
    flags.in(can_simulate ? Section::Kernel : Section::Common);
    flags.option("--backend", can_simulate ? "sim|linux|vm" : "linux|vm", kind_,
                 std::string{"Where to run: "} + (can_simulate ? "in the simulator, " : "") +
                     "on this machine's kernel (needs root) or in a QEMU guest (default: " +
                     std::string{name_of(usual_)} + ')');
    flags.repeated("--kernel", "KERNEL", kernels_,
                   "The guest's kernel: an image, a version such as 6.18, or newest");
    flags.in(Section::Kernel)
        .option("--patience", "TIME", patience_,
                "Give up on a guest that is silent for this long (default: 90s)");
}

Invocation BackendFlags::typed_flags() const {
    Invocation typed;
    typed.add("--backend", kind_).add_each("--kernel", kernels_).add("--patience", patience_);
    return kind() == BackendKind::Linux && std::getenv("SUDO_USER") != nullptr
               ? typed.through_sudo()
               : typed;
}

BackendKind BackendFlags::kind() const {
    return kind_ ? located("--backend", [&] { return parse_name<BackendKind>(*kind_); }) : usual_;
}

std::vector<BackendOptions> BackendFlags::options(bool wants_switches,
                                                  std::size_t most_kernels) const {
    if (kernels_.size() > (kind() == BackendKind::Vm ? most_kernels : 0)) {
        throw InputError{kind() == BackendKind::Vm
                             ? "--kernel: this command takes at most " +
                                   counted(most_kernels, "kernel")
                             : "--kernel: only a guest can boot another kernel; add --backend vm"};
    }
    BackendOptions shared{.kind = kind(), .wants_switches = wants_switches};
    if (patience_) {
        shared.patience =
            located("--patience", [&] { return parse_positive_duration(*patience_); });
    }
    std::vector<BackendOptions> all(std::max<std::size_t>(kernels_.size(), 1), shared);
    for (std::size_t i = 0; i < kernels_.size(); ++i) {
        all[i].kernel_image = kernels_[i];
    }
    return all;
}

std::vector<Setting> BackendFlags::settings() const {
    return kind() == BackendKind::Simulator
               ? std::vector<Setting>{}
               : std::vector<Setting>{{"rules", "linux", {}}, {"admission", "warn", {}}};
}

std::vector<Setting> BackendFlags::around(const ScenarioFile& file, std::vector<Setting> given,
                                          const BackendOptions& options) const {
    if (kind() == BackendKind::Simulator) {
        return given;
    }
    const JsonNode* stated = file.source().document.root.find("platform");
    std::vector<Setting> all = real::settings_of_kernel(real::release_of(options));
    std::erase_if(all, [&](const Setting& own) {
        return stated != nullptr && stated->find(own.key) != nullptr;
    });
    std::ranges::move(given, std::back_inserter(all));
    std::ranges::copy(settings(), std::back_inserter(all));
    return all;
}

Summary run_with_progress(Backend& backend, std::vector<EventSink*> sinks,
                          const std::string& label) {
    const std::string prefix = label.empty() ? "" : printable(label) + ": ";
    const auto warned = static_cast<std::ptrdiff_t>(backend.plan().warnings.size());
    std::optional<Progress> progress{label.empty() ? backend.plan().setup.name : label};
    Summary summary =
        backend.run({std::move(sinks), progress->of_run(backend.plan().setup.duration)});
    progress.reset();
    print_warnings({backend.plan().warnings.begin() + warned, backend.plan().warnings.end()},
                   prefix);
    return summary;
}

}  // namespace cli
}  // namespace cbsim
