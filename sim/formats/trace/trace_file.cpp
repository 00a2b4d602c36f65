#include "cbsim/sim/formats/trace/trace_file.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/trace/trace_format.hpp"
#include "cbsim/sim/formats/trace/trace_header.hpp"

#include <fmt/format.h>

#include <charconv>

namespace cbsim {
namespace {

Duration read_ns(const Field& field, Duration min, Duration max) {
    const std::string& digits = field.node().text;
    std::int64_t ns = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), ns);
    if (!field.is(JsonNode::Type::Number) || error != std::errc{} ||
        end != digits.data() + digits.size() || ns < min.ns() || ns > max.ns()) {
        field.fail_expecting(fmt::format("whole nanoseconds from {} to {}", min.ns(), max.ns()));
    }
    return Duration{ns};
}

Instant read_instant(const Field& field) {
    return Instant{read_ns(field, 0_ns, kLatestDeadline.since_start())};
}

Detail read_detail(const Field& line, EventKind kind) {
    const DetailRule rule = detail_rule(kind);
    if (rule.key.empty() || (kind == EventKind::Wake && !line.find(rule.key))) {
        return Detail::None;
    }
    const Field field = line.required(rule.key);
    const auto detail = field.choice<Detail>();
    if (!rule.allows(detail)) {
        field.fail(fmt::format("{} does not go with the event \"{}\"", in_quotes(field.text()),
                               name_of(kind)));
    }
    return detail;
}

Event read_event(const Field& line, std::size_t cpus) {
    Event event{.at = Instant{read_ns(line.required("t"), 0_ns, kLongestDuration)},
                .kind = line.required("event").choice<EventKind>()};
    event.detail = read_detail(line, event.kind);
    if (needs_cpu(event.kind) || line.find("cpu")) {
        event.cpu = id_at<CpuId>(line.required("cpu").count(0, cpus - 1));
    }
    if (event.kind == EventKind::Release || ends_job(event.kind)) {
        event.job = {
            .index = line.required("job").count(0, UINT64_MAX),
            .release =
                event.kind == EventKind::Release && !line.find("release")
                    ? event.at
                    : Instant{read_ns(line.required("release"), 0_ns, event.at.since_start())},
            .deadline = if_given(line.find("deadline"), read_instant).value_or(Instant::never())};
    }
    if (line.find("q") || line.find("d")) {
        event.server = {read_ns(line.required("q"), 0_ns - kLongestDuration, kLongestDuration),
                        read_instant(line.required("d"))};
    }
    event.until = if_given(line.find("until"), read_instant);
    if (const auto overhead = line.find("overhead")) {
        event.overhead = read_ns(*overhead, 0_ns, kLongestDuration * 3);
    }
    if (event.kind == EventKind::Resize || event.kind == EventKind::Interrupt) {
        event.runtime = read_ns(line.required("runtime"), 1_ns, kLongestDuration);
    }
    if (event.kind == EventKind::Interrupt) {
        event.interrupt = line.required("interrupt").count(0, kMaxInterrupts);
    }
    return event;
}

}  // namespace

EventFormat::EventFormat(const std::vector<std::string>& tasks,
                         const std::vector<Resource>& resources) {
    for (const std::string& name : tasks) {
        tasks_.push_back(Json{name}.compact());
    }
    for (const Resource& resource : resources) {
        resources_.push_back(
            fmt::format(R"(,"{}":{})", name_of(resource.kind), Json{resource.name}.compact()));
    }
}

EventFormat::EventFormat(const Setup& setup) : EventFormat{{}, setup.resources} {
    for (const PlacedTask& task : setup.tasks) {
        tasks_.push_back(Json{task.name}.compact());
    }
}

void EventFormat::append(std::string& line, const Event& event) const {
    const auto number = [&](std::string_view key, auto value) {
        const fmt::format_int digits{value};
        line.append(key).append(digits.data(), digits.size());
    };
    number(R"({"t":)", event.at.ns());
    line.append(R"(,"event":")").append(name_of(event.kind)) += '"';
    if (has_task(event.kind)) {
        line.append(R"(,"task":)").append(tasks_[index_of(event.task)]);
    }
    if (event.resource) {
        line.append(resources_[index_of(*event.resource)]);
    }
    if (event.other) {
        line.append(R"(,"other":)").append(tasks_[index_of(*event.other)]);
    }
    if (event.origin) {
        number(R"(,"origin":)", event.origin->ns());
    }
    if (event.detail != Detail::None) {
        line.append(",\"")
            .append(detail_rule(event.kind).key)
            .append("\":\"")
            .append(name_of(event.detail)) += '"';
    }
    if (event.cpu) {
        number(R"(,"cpu":)", index_of(*event.cpu));
    }
    if (event.job) {
        number(R"(,"job":)", event.job->index);
        if (event.kind != EventKind::Release || event.job->release != event.at) {
            number(R"(,"release":)", event.job->release.ns());
        }
        if (event.job->deadline != Instant::never()) {
            number(R"(,"deadline":)", event.job->deadline.ns());
        }
    }
    if (event.server) {
        number(R"(,"q":)", event.server->budget.ns());
        number(R"(,"d":)", event.server->deadline.ns());
    }
    if (event.until) {
        number(R"(,"until":)", event.until->ns());
    }
    if (event.overhead != 0_ns) {
        number(R"(,"overhead":)", event.overhead.ns());
    }
    if (event.kind == EventKind::Resize || event.kind == EventKind::Interrupt) {
        number(R"(,"runtime":)", event.runtime.ns());
    }
    if (event.kind == EventKind::Interrupt) {
        number(R"(,"interrupt":)", event.interrupt);
    }
    line += '}';
}

TraceWriter::TraceWriter(const Setup& setup, OutputFile& file) : file_{file}, format_{setup} {
    file_.write(header_json(setup).compact() + '\n');
}

void TraceWriter::record(const Event& event) {
    line_.clear();
    format_.append(line_, event);
    line_ += '\n';
    file_.write(line_);
}

TraceReader::TraceReader(const std::string& path, FileUse use) : lines_{path, use} {
    const std::string start{lines_.unread()};
    const std::string text{next_line().value_or("")};
    if (text.find("cbsim-trace") == std::string::npos) {
        throw InputError{lines_.name() + ": " + why_no_cbsim_trace(start)};
    }
    const JsonDocument header{lines_.name(), parse_json(text, lines_.name(), line()), {}};
    setup_ = read_header(Field{header});
    is_of_release_1_0_ = !Field{header}.required("platform").find("dispatch");
    quick_.emplace(setup_);
    for (const PlacedTask& task : setup_.tasks) {
        ids_.emplace(task.name, id_at<TaskId>(ids_.size()));
    }
    for (const Resource& resource : setup_.resources) {
        resource_ids_.emplace(std::pair{resource.kind, resource.name},
                              id_at<ResourceId>(resource_ids_.size()));
    }
}

TaskId TraceReader::read_task_id(const Field& name) const {
    const auto id = ids_.find(name.text());
    if (id == ids_.end()) {
        name.fail(in_quotes(name.text()) + " is not among the tasks on the first line");
    }
    return id->second;
}

void TraceReader::read_interaction(const Field& line, Event& event) const {
    for (const std::string_view key : kSpellings<ResourceKind>) {
        if (const auto name = line.find(key)) {
            const auto id = resource_ids_.find({parse_name<ResourceKind>(key), name->text()});
            if (id == resource_ids_.end()) {
                name->fail(in_quotes(name->text()) +
                           " is not among the resources on the first line");
            }
            event.resource = id->second;
        }
    }
    if (!event.resource && (event.kind <= EventKind::Await || event.kind == EventKind::Deadlock)) {
        line.fail("names no lock, semaphore, condition or barrier");
    }
    if (event.kind == EventKind::Rouse || event.kind == EventKind::Inherit ||
        event.kind >= EventKind::Borrow || line.find("other")) {
        event.other = read_task_id(line.required("other"));
    }
    if (event.kind == EventKind::Deliver) {
        event.origin = Instant{read_ns(line.required("origin"), 0_ns, event.at.since_start())};
    }
}

std::optional<std::string_view> TraceReader::next_line() {
    auto text = lines_.next();
    while (text && !text->starts_with('{') && trimmed(*text).empty()) {
        text = lines_.next();
    }
    return text;
}

void TraceReader::learn_from(const TraceReader& other) {
    twin_ = other.ids_ == ids_ && other.resource_ids_ == resource_ids_ ? &other : nullptr;
}

std::optional<Event> TraceReader::next() {
    latest_line_ = next_line();
    if (latest_line_.has_value() == ended_) {
        throw InputError{fmt::format("{}:{}: {}; write the trace again", lines_.name(), line(),
                                     ended_ ? "a line follows the \"end\" event"
                                            : "the trace is cut short, with no \"end\" event")};
    }
    if (!latest_line_) {
        return std::nullopt;
    }
    if (twin_ != nullptr && twin_->latest_line_ == latest_line_ &&
        index_of(twin_->latest_.cpu.value_or(CpuId{})) < setup_.platform.cpus) {
        latest_ = twin_->latest_;
    } else if (!quick_->read(*latest_line_, latest_)) {
        latest_ = parse(*latest_line_);
    }
    ended_ = latest_.kind == EventKind::End;
    return latest_;
}

Event TraceReader::parse(std::string_view text) const {
    const JsonDocument document{
        lines_.name(), parse_json(std::string{text}, lines_.name(), line()), {}};
    const Field object{document};
    Event event = read_event(object, setup_.platform.cpus);
    if (has_task(event.kind)) {
        event.task = read_task_id(object.required("task"));
    }
    if (is_of_sharing(event.kind)) {
        read_interaction(object, event);
    }
    return event;
}

void TraceReader::replay_into(EventSink& sink, const std::function<void(double)>& progress) {
    constexpr std::size_t kLinesBetweenCalls = 1U << 14U;
    while (const auto event = next()) {
        sink.record(*event);
        if (line() % kLinesBetweenCalls == 0 && progress) {
            progress(Bandwidth{event->at.since_start(), setup_.duration}.approximate());
        }
    }
}

}  // namespace cbsim
