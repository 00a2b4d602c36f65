#include "cbsim/sim/formats/trace/quick_events.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <simdjson.h>

#include <algorithm>
#include <unordered_map>

namespace cbsim {
namespace {

static_assert(LineReader::kReadableBeyond >= simdjson::SIMDJSON_PADDING);

namespace json = simdjson::ondemand;

/// For short words, this is quicker than a call of memcmp.
bool is_same(std::string_view a, std::string_view b) {
    return a.size() == b.size() && std::mismatch(a.begin(), a.end(), b.begin()).first == a.end();
}

/// An object's members, taken in their order. Nothing is read after the first fault.
class Members {
public:
    explicit Members(json::document& document) : document_{document} {
        json::object object;
        require(document.get(object) == simdjson::SUCCESS &&
                object.begin().get(next_) == simdjson::SUCCESS &&
                object.end().get(end_) == simdjson::SUCCESS);
        look_ahead();
    }

    /// Whether all were taken, and nothing follows the object.
    [[nodiscard]] bool is_whole() const {
        return is_sound_ && !has_next_ &&
               document_.current_location().error() == simdjson::OUT_OF_BOUNDS;
    }
    void require(bool holds) { is_sound_ = is_sound_ && holds; }

    std::optional<Duration> time(std::string_view key, Duration min, Duration max) {
        std::int64_t ns = 0;
        if (!take(key, ns)) {
            return std::nullopt;
        }
        require(ns >= min.ns() && ns <= max.ns());
        return Duration{ns};
    }

    std::optional<Instant> instant(std::string_view key, Instant max = kLatestDeadline) {
        const auto since_start = time(key, 0_ns, max.since_start());
        return since_start ? std::optional{Instant{*since_start}} : std::nullopt;
    }

    template <class Id>
    std::optional<Id> named(std::string_view key,
                            const std::unordered_map<std::string_view, Id>& ids) {
        std::string_view name;
        const auto found = take(key, name) ? ids.find(name) : ids.end();
        require(found != ids.end() || name.data() == nullptr);
        return found != ids.end() ? std::optional{found->second} : std::nullopt;
    }

    template <class Enum>
    std::optional<Enum> word(std::string_view key) {
        std::string_view text;
        if (!take(key, text)) {
            return std::nullopt;
        }
        const auto* const found = std::ranges::find_if(
            kSpellings<Enum>, [&](std::string_view known) { return is_same(known, text); });
        require(found != kSpellings<Enum>.end());
        return is_sound_ ? std::optional{id_at<Enum>(
                               static_cast<std::size_t>(found - kSpellings<Enum>.begin()))}
                         : std::nullopt;
    }

    template <class Value>
    bool take(std::string_view key, Value& value) {
        if (!is_sound_ || !has_next_ || !has_key(key)) {
            return false;
        }
        require(member_.value().get(value) == simdjson::SUCCESS);
        if (is_sound_) {
            ++next_;
        }
        look_ahead();
        return is_sound_;
    }

private:
    void look_ahead() {
        has_next_ = is_sound_ && next_ != end_;
        require(!has_next_ || (*next_).get(member_) == simdjson::SUCCESS);
    }

    // A line may be read beyond its end by more than any key's length.
    [[nodiscard]] bool has_key(std::string_view key) const {
        const char* const text = member_.key().raw();
        return text[key.size()] == '"' && is_same({text, key.size()}, key);
    }

    json::document& document_;
    json::object_iterator next_;
    json::object_iterator end_;
    json::field member_;
    bool has_next_ = false;
    bool is_sound_ = true;
};

}  // namespace

class QuickEvents::Parser {
public:
    explicit Parser(const Setup& setup) : cpus_{setup.platform.cpus} {
        for (const PlacedTask& task : setup.tasks) {
            tasks_.emplace(task.name, id_at<TaskId>(tasks_.size()));
        }
        for (std::size_t index = 0; index < setup.resources.size(); ++index) {
            resources_[index_of(setup.resources[index].kind)].emplace(setup.resources[index].name,
                                                                      id_at<ResourceId>(index));
        }
    }

    [[gnu::flatten]] bool read(std::string_view line, Event& event) {
        json::document document;
        if (parser_.iterate(line.data(), line.size(), line.size() + LineReader::kReadableBeyond)
                .get(document) != simdjson::SUCCESS) {
            return false;
        }
        Members members{document};
        const auto at = members.instant("t", Instant{kLongestDuration});
        const auto kind = members.word<EventKind>("event");
        const auto task = members.named("task", tasks_);
        if (!at || !kind || !task || !has_task(*kind) || kind == EventKind::Resize) {
            return false;
        }
        event = blank_;
        event.at = *at;
        event.kind = *kind;
        event.task = *task;
        if (is_of_sharing(event.kind)) {
            read_interaction(members, event);
        }
        if (const DetailRule rule = detail_rule(event.kind); !rule.key.empty()) {
            const auto detail = members.word<Detail>(rule.key);
            members.require(detail ? rule.allows(*detail) : event.kind == EventKind::Wake);
            event.detail = detail.value_or(Detail::None);
        }
        if (std::uint64_t cpu = 0; members.take("cpu", cpu)) {
            members.require(cpu < cpus_);
            event.cpu = static_cast<CpuId>(cpu);
        }
        if (event.kind == EventKind::Release || ends_job(event.kind)) {
            Job& job = event.job.emplace();
            members.require(members.take("job", job.index));
            const auto release = members.instant("release", event.at);
            members.require(release || event.kind == EventKind::Release);
            job.release = release.value_or(event.at);
            job.deadline = members.instant("deadline").value_or(Instant::never());
        }
        if (const auto budget = members.time("q", 0_ns - kLongestDuration, kLongestDuration)) {
            const auto deadline = members.instant("d");
            members.require(deadline.has_value());
            event.server = {*budget, deadline.value_or(Instant{})};
        }
        event.until = members.instant("until");
        event.overhead = members.time("overhead", 0_ns, kLongestDuration * 3).value_or(0_ns);
        return members.is_whole() && (event.cpu || !needs_cpu(event.kind));
    }

private:
    void read_interaction(Members& members, Event& event) const {
        for (std::size_t kind = 0; kind < resources_.size() && !event.resource; ++kind) {
            event.resource = members.named(kSpellings<ResourceKind>[kind], resources_[kind]);
        }
        event.other = members.named("other", tasks_);
        event.origin =
            event.kind == EventKind::Deliver ? members.instant("origin", event.at) : std::nullopt;
        const bool has_enough =
            event.kind <= EventKind::Await
                ? event.resource.has_value()
                : (event.other || event.origin) && event.kind != EventKind::Deadlock;
        members.require(has_enough && (event.origin || event.kind != EventKind::Deliver));
    }

    json::parser parser_;
    /// To copy it is quicker than to clear an event.
    Event blank_;
    std::size_t cpus_;
    std::unordered_map<std::string_view, TaskId> tasks_;
    /// By kind.
    std::array<std::unordered_map<std::string_view, ResourceId>, kSpellings<ResourceKind>.size()>
        resources_;
};

QuickEvents::QuickEvents(const Setup& setup) : parser_{std::make_unique<Parser>(setup)} {}
QuickEvents::~QuickEvents() = default;

bool QuickEvents::read(std::string_view line, Event& event) { return parser_->read(line, event); }

}  // namespace cbsim
