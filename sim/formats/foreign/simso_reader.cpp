// SimSo's XML configuration (projects.laas.fr/simso).

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>
#include <pugixml.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace cbsim {
namespace {

struct Scheduler {
    std::string_view name;
    Policy policy;
    bool is_rate_monotonic = false;
    /// Empty if it is global.
    std::optional<Fit> fit;
    /// Otherwise by decreasing load, as cbsim does.
    bool packs_in_file_order = false;
};

constexpr std::array kSchedulers{
    Scheduler{"edf", Policy::Edf},
    Scheduler{"edf_mono", Policy::Edf},
    Scheduler{"p_edf", Policy::Edf, false, Fit::First},
    Scheduler{"p_edf2", Policy::Edf, false, Fit::First, true},
    Scheduler{"p_edf_wf", Policy::Edf, false, Fit::Worst},
    Scheduler{"lb_p_edf", Policy::Edf, false, Fit::Worst, true},
    Scheduler{"rm", Policy::Fifo, true},
    Scheduler{"rm_mono", Policy::Fifo, true},
    Scheduler{"p_rm", Policy::Fifo, true, Fit::Worst, true},
    Scheduler{"fp", Policy::Fifo},
    Scheduler{"p_fp", Policy::Fifo, false, Fit::Worst, true},
    Scheduler{"sched_deadline", Policy::Deadline},
};

class SimsoReader {
public:
    explicit SimsoReader(const Text& text) : text_{text} {
        // Each tag and attribute costs the parser memory.
        constexpr std::ptrdiff_t kMostMarks = 6'000'000;
        if (std::ranges::count_if(text.content, [](char c) { return c == '<' || c == '='; }) >
            kMostMarks) {
            throw InputError{fmt::format("{}: has too many tags and attributes; the limit is {}",
                                         text.name, kMostMarks)};
        }
        for (std::size_t at = text.content.find('\n'); at != std::string::npos;
             at = text.content.find('\n', at + 1)) {
            line_ends_.push_back(static_cast<std::uint32_t>(at));
        }
        const pugi::xml_parse_result parsed = xml_.load_buffer(
            text.content.data(), text.content.size(), pugi::parse_default, pugi::encoding_utf8);
        if (!parsed) {
            throw InputError{fmt::format("{}:{}: this is not well-formed XML: {}", text.name,
                                         line_at(parsed.offset), lower_case(parsed.description()))};
        }
        root_ = xml_.document_element();
        if (lower_case(root_.name()) != "simulation") {
            fail(root_, "is not a SimSo configuration, which starts with <simulation>");
        }
    }

    Imported read() && {
        read_scheduler();
        Json platform = read_processors();
        Json scenario = Json::object({{"tasks", read_tasks()}});
        if (scheduler_.fit) {
            platform.set("mode", "partitioned").set("partition", name_of(*scheduler_.fit));
        }
        if (aborts_.size() > 1) {
            remark(root_.child("tasks"),
                   "abort_on_miss differs between tasks, so late jobs run on in all; --set "
                   "late_jobs=drop aborts them",
                   "late_jobs");
        }
        platform.set("late_jobs", aborts_.contains(false) ? "run" : "drop");
        if (const Duration duration = cycles(root_, "duration"); duration > 0_ns) {
            scenario.set("duration", to_string(duration));
        }
        imported_.root = std::move(scenario.set("platform", platform)).node();
        return std::move(imported_);
    }

private:
    using Node = pugi::xml_node;

    [[nodiscard]] std::size_t line_at(std::ptrdiff_t offset) const {
        return static_cast<std::size_t>(
                   std::ranges::lower_bound(line_ends_, static_cast<std::uint32_t>(offset)) -
                   line_ends_.begin()) +
               1;
    }
    [[nodiscard]] std::string place(Node node) const {
        return fmt::format("{}:{}: <{}>", text_.name, line_at(node.offset_debug()),
                           printable(std::string_view{node.name()}.substr(0, kMaxNameBytes)));
    }
    [[noreturn]] void fail(Node node, std::string_view message) const {
        throw InputError{fmt::format("{} {}", place(node), message)};
    }
    void remark(Node node, const std::string& message, std::string unless_set = {}) {
        imported_.remarks.push_back({place(node) + ' ' + message, std::move(unless_set)});
    }

    static std::string_view value(Node node, std::string_view key) {
        for (const pugi::xml_attribute attribute : node.attributes()) {
            if (lower_case(attribute.name()) == lower_case(key)) {
                return trimmed(attribute.value());
            }
        }
        return {};
    }
    template <class Value, class Parse>
    Value parsed(Node node, const char* key, Value usual, Parse parse) const {
        const std::string_view text = value(node, key);
        return text.empty() ? usual : located(place(node) + ' ' + key, [&] { return parse(text); });
    }
    double real(Node node, const char* key, double usual) const {
        return parsed(node, key, usual, parse_real);
    }
    Duration time(Node node, const char* key) const {
        return parsed(node, key, 0_ns, [](auto text) { return parse_duration(text, 1_ms); });
    }
    [[nodiscard]] Duration scaled(Node node, double ns) const {
        if (!(ns >= 0 && ns <= static_cast<double>(kLongestDuration.ns()))) {
            fail(node, "has a time that is negative or too long; check cycles_per_ms and speed");
        }
        return Duration{std::llround(ns)};
    }
    Duration cycles(Node node, const char* key) const {
        return scaled(node, real(node, key, 0) * (1e6 / real(root_, "cycles_per_ms", 1e6)));
    }
    std::string work(Node node, const char* key) const {
        return to_string(scaled(node, static_cast<double>(time(node, key).ns()) / speed_));
    }
    [[nodiscard]] Node required(const char* name) const {
        const Node child = root_.child(name);
        if (!child) {
            fail(root_, fmt::format("has no <{}>; add it", name));
        }
        return child;
    }

    void read_scheduler() {
        const Node sched = required("sched");
        std::string_view name =
            value(sched, "class").empty() ? value(sched, "className") : value(sched, "class");
        name.remove_suffix(name.ends_with(".py") ? 3 : 0);
        name.remove_prefix(name.find_last_of("./\\") + 1);
        const auto* const known =
            std::ranges::find(kSchedulers, lower_case(name), &Scheduler::name);
        if (known != kSchedulers.end()) {
            scheduler_ = *known;
        } else {
            remark(sched,
                   "names the scheduler " + in_quotes(name) +
                       ", which cbsim does not have; choose a policy, as in --set policy=edf",
                   "policy");
            imported_.remarks.back().weight = Remark::Weight::Fatal;
        }
        if (std::ranges::any_of(std::array{"overhead", "overhead_activate", "overhead_terminate"},
                                [&](const char* key) { return cycles(sched, key) > 0_ns; })) {
            remark(sched,
                   "has overheads, which are left out; the nearest setting in cbsim is --set "
                   "wakeup_cost=TIME",
                   "wakeup_cost");
            imported_.remarks.back().weight = Remark::Weight::Omission;
        }
        if (scheduler_.name == "p_edf_wf") {
            remark(sched,
                   "names P_EDF_WF, so tasks are packed by worst fit; SimSo itself runs next fit "
                   "under that name");
        }
        model_ = lower_case(value(root_, "etm"));
        if (model_ == "acet") {
            remark(root_,
                   "has etm=\"acet\": cbsim draws again when a time is above the WCET, where SimSo "
                   "cuts it to the WCET");
        } else if (!model_.empty() && model_ != "wcet") {
            remark(root_,
                   "has etm=" + in_quotes(model_) + ", which is left out: jobs take the WCET");
            imported_.remarks.back().weight = Remark::Weight::Omission;
        }
    }

    Json read_processors() {
        const Node list = required("processors");
        std::size_t cpus = 0;
        Duration switch_cost;
        for (const Node processor : list.children("processor")) {
            const double speed = real(processor, "speed", 1);
            const Duration cost =
                cycles(processor, "cs_overhead") + cycles(processor, "cl_overhead");
            if (cpus++ > 0 && (speed != speed_ || cost != switch_cost)) {
                fail(processor,
                     "differs from the first in speed or overhead; cbsim's CPUs are alike");
            }
            speed_ = speed;
            switch_cost = cost;
        }
        if (cpus == 0 || cpus > kMaxCpus) {
            fail(list,
                 fmt::format("has {}; give it 1 to {}", counted(cpus, "processor"), kMaxCpus));
        }
        loads_.resize(cpus);
        return Json::object({{"cpus", cpus}, {"switch_cost", to_string(switch_cost)}});
    }

    Json read_tasks() {
        const Node list = required("tasks");
        for (const Node task : list.children("task")) {
            priorities_.push_back(urgency_of(task));
        }
        std::ranges::sort(priorities_);
        priorities_.erase(std::unique(priorities_.begin(), priorities_.end()), priorities_.end());
        pack(list);
        Json tasks = Json::array();
        for (const Node task : list.children("task")) {
            if (tasks.node().children.size() == kMaxTasks) {
                fail(task, fmt::format("is past the limit of {} tasks", kMaxTasks));
            }
            if (auto json = read_releases(task)) {
                tasks.push(on_line(json->merge(read_task(task)), line_at(task.offset_debug())));
            }
        }
        if (tasks.node().children.empty()) {
            fail(list, "has no task that is ever activated; add one");
        }
        return tasks;
    }

    /// SimSo's RM goes by the attribute, also for a sporadic task, and equal periods do not
    /// preempt.
    [[nodiscard]] double urgency_of(Node task) const {
        return scheduler_.is_rate_monotonic ? -real(task, "period", HUGE_VAL)
                                            : real(task, "priority", 0);
    }

    [[nodiscard]] double utilization_of(Node task) const {
        const Duration period = time(task, "period");
        return period > 0_ns ? Bandwidth{time(task, "WCET"), period}.approximate() : 0;
    }

    /// SimSo packs by utilisation alone. cbsim's own packing, which also follows --cpus, is the
    /// same where that is by decreasing load and every task is periodic with its deadline at its
    /// period.
    void pack(Node list) {
        std::vector<Node> tasks{list.children("task").begin(), list.children("task").end()};
        const auto is_plain = [&](Node task) {
            return time(task, "deadline") == time(task, "period") &&
                   value(task, "list_activation_dates").empty();
        };
        if (!scheduler_.fit ||
            (!scheduler_.packs_in_file_order && std::ranges::all_of(tasks, is_plain))) {
            return;
        }
        if (!scheduler_.packs_in_file_order) {
            std::ranges::stable_sort(tasks, std::greater{},
                                     [&](Node task) { return utilization_of(task); });
        }
        for (const Node task : tasks) {
            pins_[task] = next_cpu(utilization_of(task));
        }
    }

    std::optional<Json> read_releases(Node task) {
        if (!value(task, "followed_by").empty()) {
            fail(task, "has followed_by, and cbsim simulates independent tasks; remove it");
        }
        std::string type = lower_case(value(task, "task_type"));
        if (type.empty()) {
            type = value(task, "periodic") == "no" ? "aperiodic" : "periodic";
        }
        if (type == "periodic") {
            return Json::object({{"period", to_string(time(task, "period"))},
                                 {"offset", to_string(time(task, "activationDate"))}});
        }
        if (type != "sporadic" && type != "aperiodic") {
            fail(task,
                 "has task_type " + in_quotes(type) + "; use Periodic, Sporadic or APeriodic");
        }
        std::vector<Duration> dates;
        for (const std::string_view date : split(value(task, "list_activation_dates"), ",")) {
            dates.push_back(located(place(task), [&] { return parse_duration(date, 1_ms); }));
            if (++listed_jobs_ > kMaxJsonValues / 4) {
                fail(task, fmt::format("is past the limit of {} dates", kMaxJsonValues / 4));
            }
        }
        if (dates.empty()) {
            remark(task, "is never activated, so it is left out");
            return std::nullopt;
        }
        std::ranges::sort(dates);
        return Json::object().set("jobs", Json::array_of(dates, [](Duration date) {
                                      return Json::object({{"at", to_string(date)}});
                                  }));
    }

    [[nodiscard]] Json exec_json(Node task) const {
        if (model_ != "acet" || time(task, "ACET") >= time(task, "WCET")) {
            return work(task, "WCET");
        }
        if (time(task, "et_stddev") == 0_ns) {
            return work(task, "ACET");
        }
        return Json::object({{"normal", Json::object({{"mean", work(task, "ACET")},
                                                      {"stddev", work(task, "et_stddev")},
                                                      {"max", work(task, "WCET")}})}});
    }

    /// SimSo sums WCET / period in floating point, and its least loaded CPU may be overloaded.
    /// Empty if first fit finds no room.
    std::optional<std::size_t> next_cpu(double load) {
        const auto cpu =
            scheduler_.fit == Fit::First
                ? std::ranges::find_if(loads_, [&](double taken) { return taken + load <= 1; })
                : std::ranges::min_element(loads_);
        if (cpu == loads_.end()) {
            return std::nullopt;
        }
        *cpu += load;
        return static_cast<std::size_t>(cpu - loads_.begin());
    }

    Json read_task(Node task) {
        std::string name{value(task, "name")};
        if (name.empty() || !names_.insert(name).second) {
            name += fmt::format("#{}", value(task, "id"));
        }
        aborts_.insert(lower_case(value(task, "abort_on_miss")) != "no");
        Json json = Json::object(
            {{"name", name}, {"policy", name_of(scheduler_.policy)}, {"exec", exec_json(task)}});
        if (const Duration deadline = time(task, "deadline"); deadline > 0_ns) {
            json.set("deadline", to_string(deadline));
        }
        if (has_priority(scheduler_.policy)) {
            json.set("priority",
                     std::ranges::lower_bound(priorities_, urgency_of(task)) - priorities_.begin() +
                         1 +
                         (scheduler_.is_rate_monotonic
                              ? std::max<std::ptrdiff_t>(kTopPriority - std::ssize(priorities_), 0)
                              : 0));
        }
        json.set_if("cpu", pins_[task]);
        Json reservation = Json::object();
        for (const auto& [key, attribute] :
             {std::pair{"runtime", "cbs_maximum_runtime"}, std::pair{"period", "cbs_period"},
              std::pair{"deadline", "cbs_deadline"}}) {
            if (has_server(scheduler_.policy) && time(task, attribute) > 0_ns) {
                json.set("reservation", reservation.set(key, to_string(time(task, attribute))));
            }
        }
        return json;
    }

    const Text& text_;
    std::vector<std::uint32_t> line_ends_;
    pugi::xml_document xml_;
    Node root_;
    Scheduler scheduler_ = kSchedulers.front();
    std::string model_;
    double speed_ = 1;
    /// By CPU, of the tasks that were pinned so far.
    std::vector<double> loads_;
    std::size_t listed_jobs_ = 0;
    /// In rising order.
    std::vector<double> priorities_;
    std::map<Node, std::optional<std::size_t>> pins_;
    std::set<std::string> names_;
    std::set<bool> aborts_;
    Imported imported_;
};

}  // namespace

Imported import_simso(const Text& text) { return SimsoReader{text}.read(); }

}  // namespace cbsim
