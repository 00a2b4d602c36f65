// Runs a plan in QEMU: one guest for each domain, unless tasks of different domains affect one
// another.

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/vm/image.hpp"
#include "cbsim/sim/linux/vm/qemu.hpp"
#include "cbsim/sim/observe/statistics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <span>

namespace cbsim::real {
namespace {

#ifdef __x86_64__
constexpr bool kCanBeGuest = true;
#else
constexpr bool kCanBeGuest = false;
#endif

std::string choose_image(const BackendOptions& options) {
    if (!kCanBeGuest) {
        throw Refusal{
            "--backend vm runs this very program as an x86-64 guest, so it needs an x86-64 build; "
            "use --backend linux"};
    }
    const auto image = options.kernel_image ? options.kernel_image : find_kernel_image();
    if (!find_program(kQemu) || !image) {
        throw Refusal{
            find_program(kQemu)
                ? "no kernel image was found; pass --kernel IMAGE, or let `./dev kernel` download "
                  "Debian's"
                : fmt::format("{} is not installed; on Debian it is in qemu-system-x86", kQemu)};
    }
    return locate_kernel(*image);
}

// A busy second on the instruction clock takes a few real ones. Fifo tasks can keep the reporting
// thread from its CPU for a second, or with no fair server for the whole run.
Duration default_patience(const Setup& setup) {
    return 90_s +
           (has_fair_server(setup.platform) ? 0_s : std::min(setup.duration, 1'000'000_s) * 30);
}

class VmBackend final : public Backend {
public:
    VmBackend(Plan given, const BackendOptions& options) : Backend{std::move(given)} {
        const GuestOptions guest{choose_image(options), options.wants_switches,
                                 options.patience.value_or(default_patience(plan().setup))};
        edit_plan().setup.kernel = {"vm", release_of_image(guest.kernel_image),
                                    options.wants_switches};
        const auto shares_a_timer = [](const Task& task) {
            return std::ranges::any_of(task.workload->timers, &Timer::shared);
        };
        if (plan().setup.domains.size() > 1 &&
            (links_domains(plan().scenario, plan().setup) ||
             std::ranges::count_if(plan().scenario.tasks, shares_a_timer) > 1)) {
            add_whole(guest);
            return;
        }
        for (std::size_t domain = 0; domain < plan().setup.domains.size(); ++domain) {
            add_part(id_at<DomainId>(domain), guest);
        }
    }

    [[nodiscard]] std::vector<std::string> steps() const override {
        std::vector<std::string> lines;
        for (const Part& part : parts_) {
            std::vector<std::string> words = part.guest->command();
            std::ranges::transform(words, words.begin(), shell_word);
            lines.push_back(printable(
                fmt::format("for the {} of CPUs {}: {}", counted(part.tasks.size(), "task"),
                            cbsim::to_string(part.cpus), fmt::join(words, " "))));
        }
        return lines;
    }

    Summary run(const RunOptions& options) override {
        run_guests(options);
        Statistics statistics{plan().setup};
        std::vector<EventSink*> sinks = options.sinks;
        sinks.push_back(&statistics);
        merge_traces(sinks);
        std::map<TaskId, Observed> known;
        for (const Part& part : parts_) {
            for (std::size_t task = 0; task < part.tasks.size(); ++task) {
                known[part.tasks[task]] = part.guest->observed().at(task);
            }
            for (const std::string& departure : part.guest->departures()) {
                note_departure(departure);
            }
            if (part.guest->is_in_real_time()) {
                note_departure(fmt::format(
                    "Linux {} does not start several CPUs on the instruction clock, so the guest "
                    "ran in real time: expect errors of tens of milliseconds, or use --kernel 6.12",
                    printable(plan().setup.kernel->release)));
            }
        }
        Summary summary = statistics.summary();
        keep_observed(summary, plan().setup, known);
        return summary;
    }

    // CPUs that take turns pay for one another's interrupts.
    [[nodiscard]] Duration noise() const override {
        Duration worst = 100_us;
        for (const Part& part : parts_) {
            if (part.cpus.size() > 1) {
                worst = std::max(worst, part.guest->is_in_real_time() ? 1_ms : 250_us);
            }
        }
        return worst;
    }

private:
    struct Part {
        CpuList cpus;
        std::vector<TaskId> tasks;
        std::unique_ptr<Guest> guest;
    };

    void add_whole(const GuestOptions& options) {
        Part& part = parts_.emplace_back();
        Scenario scenario = plan().scenario;
        for (std::size_t cpu = 0; cpu < scenario.platform.cpus; ++cpu) {
            part.cpus.push_back(id_at<CpuId>(cpu));
        }
        for (const PlacedTask& task : plan().setup.tasks) {
            const CpuList& cpus =
                task.cpus.empty() ? plan().setup.domains[index_of(task.domain)] : task.cpus;
            scenario.tasks[part.tasks.size()].cpu = cpus.front();
            part.tasks.push_back(id_at<TaskId>(part.tasks.size()));
        }
        part.guest = std::make_unique<Guest>(std::move(scenario), options);
    }

    void add_part(DomainId domain, const GuestOptions& options) {
        const Scenario& whole = plan().scenario;
        Part part{.cpus = plan().setup.domains[index_of(domain)]};
        Scenario scenario{.name = whole.name,
                          .duration = whole.duration,
                          .seed = whole.seed,
                          .platform = whole.platform,
                          .resources = whole.resources};
        scenario.platform.cpus = part.cpus.size();
        scenario.platform.mode = Mode::Global;
        for (std::size_t task = 0; task < whole.tasks.size(); ++task) {
            if (plan().setup.tasks[task].domain == domain) {
                part.tasks.push_back(id_at<TaskId>(task));
                Task& copy = scenario.tasks.emplace_back(whole.tasks[task]);
                copy.cpu.reset();
                copy.cpus = plan().setup.tasks[task].cpus;
                for (CpuId& cpu : copy.cpus) {
                    cpu = id_at<CpuId>(static_cast<std::size_t>(std::ranges::find(part.cpus, cpu) -
                                                                part.cpus.begin()));
                }
            }
        }
        for (Task& task : scenario.tasks) {
            if (!task.workload->after.empty()) {
                auto renumbered = std::make_shared<Workload>(*task.workload);
                for (TaskId& source : renumbered->after) {
                    source = id_at<TaskId>(static_cast<std::size_t>(
                        std::ranges::lower_bound(part.tasks, source) - part.tasks.begin()));
                }
                task.workload = std::move(renumbered);
            }
        }
        if (!part.tasks.empty()) {
            part.guest = std::make_unique<Guest>(std::move(scenario), options);
            parts_.push_back(std::move(part));
        }
    }

    void run_guests(const RunOptions& options) {
        const std::size_t host_cpus = allowed_cpus().size();
        std::size_t started = 0;
        for (std::size_t done = 0; done < parts_.size(); sleep_for(20_ms)) {
            done = 0;
            std::size_t cpus_in_use = 0;
            Duration reached;
            for (Part& part : std::span{parts_}.first(started)) {
                const bool is_done = part.guest->poll();
                done += is_done ? 1 : 0;
                cpus_in_use += is_done ? 0 : part.guest->host_cpus();
                reached +=
                    part.guest->reached().since_start() / static_cast<std::int64_t>(parts_.size());
            }
            if (started < parts_.size() && cpus_in_use < host_cpus) {
                parts_[started++].guest->start();
            }
            if (options.keep_going && !options.keep_going(Instant{reached})) {
                throw Error{"interrupted; a guest reports only when its run is over"};
            }
        }
    }

    void merge_traces(const std::vector<EventSink*>& sinks) const {
        std::deque<TraceReader> readers;
        std::vector<Event> next;
        for (const Part& part : parts_) {
            TraceReader& reader = readers.emplace_back(part.guest->trace_path());
            if (plan().setup.kernel->has_switches && !reader.setup().kernel->has_switches) {
                throw Refusal{
                    "the guest's kernel has no tracefs; use another --kernel, or run without "
                    "tracing"};
            }
            next.push_back(*reader.next());
        }
        for (bool ended = false; !ended;) {
            const auto first = std::ranges::min_element(next, {}, [](const Event& event) {
                return std::pair{event.at, event.kind == EventKind::End};
            });
            const auto index = static_cast<std::size_t>(first - next.begin());
            Event event = *first;
            ended = event.kind == EventKind::End;
            if (!ended) {
                event.task = parts_[index].tasks[index_of(event.task)];
                event.cpu = event.cpu ? std::optional{parts_[index].cpus[index_of(*event.cpu)]}
                                      : std::nullopt;
                *first = *readers[index].next();
            }
            for (EventSink* sink : sinks) {
                sink->record(event);
            }
        }
    }

    std::vector<Part> parts_;
};

}  // namespace

std::unique_ptr<Backend> make_vm_backend(Plan plan, const BackendOptions& options) {
    return std::make_unique<VmBackend>(std::move(plan), options);
}

std::string release_of(const BackendOptions& options) {
    return options.kind == BackendKind::Vm ? release_of_image(choose_image(options))
                                           : kernel_release();
}

}  // namespace cbsim::real
