#include "cbsim/sim/formats/foreign/table_columns.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace cbsim::table {
namespace {

/// In lower case, without spaces or punctuation.
struct Titles {
    Meaning meaning;
    std::string_view usual;
    /// These have the meaning only if no other column has it.
    std::string_view fallback{};
};

constexpr std::array kTitles{
    Titles{Meaning::Exec,
           "c ci e wcet exec exectime execution executiontime worstcaseexecutiontime cost "
           "computation computationtime",
           "et ei cmax maxexec execmax maxexectime maxexecutiontime worstcase comptime computetime "
           "cputime bursttime run"},
    Titles{Meaning::Period, "t ti period interarrival mininterarrival",
           "interarrivaltime mininterarrivaltime minimuminterarrivaltime mit tmin minperiod "
           "interval cycletime taskperiod timerperiod"},
    Titles{Meaning::Deadline, "d di deadline relativedeadline", "reldeadline taskdeadline"},
    Titles{Meaning::Runtime, "q qi runtime budget dlruntime schedruntime",
           "qs serverbudget serverruntime reservationruntime cbsbudget cbsruntime"},
    Titles{Meaning::ServerPeriod, "p pi dlperiod schedperiod serverperiod reservationperiod",
           "ts cbsperiod"},
    Titles{Meaning::ServerDeadline, "dldeadline scheddeadline serverdeadline reservationdeadline",
           "cbsdeadline"},
    Titles{Meaning::Offset, "o offset phase release releasetime arrival arrivaltime start",
           "oi starttime firstrelease initialoffset activationdate"},
    Titles{Meaning::Jitter, "j ji jitter releasejitter activationjitter maxjitter"},
    Titles{Meaning::BestCase, "bcet bc bestcase bestcaseexecutiontime cmin minexec"},
    Titles{Meaning::Name, "name task taskname thread", "threadname id taskid process comm"},
    Titles{Meaning::Policy, "policy",
           "schedpolicy schedulingpolicy schedclass schedulingclass cls"},
    Titles{Meaning::Priority, "priority prio pri prty",
           "schedpriority schedprio rtprio rtpriority taskpriority"},
    Titles{Meaning::Cpu, "cpu core pe processor proc cpuid coreid peid processorid partition"},
    Titles{Meaning::CpuList, "", "cpus cpulist cpuset cpusallowedlist"},
    Titles{Meaning::Count, "count instances", "instance copies"},
    Titles{Meaning::Reclaim, "", "reclaim dlreclaim"},
};

std::string plain_title(std::string_view title) {
    std::string plain = lower_case(title);
    std::erase_if(
        plain, [](char c) { return std::string_view{" _-#."}.find(c) != std::string_view::npos; });
    return plain;
}

std::string with_plain_brackets(std::string title) {
    for (const auto& [wide, plain] :
         {std::pair{"（", "("}, {"）", ")"}, {"［", "["}, {"］", "]"}, {"【", "["}, {"】", "]"}}) {
        for (std::size_t at = 0; (at = title.find(wide, at)) != std::string::npos;) {
            title.replace(at, std::strlen(wide), plain);
        }
    }
    return title;
}

bool is_listed(std::string_view list, std::string_view word) {
    return std::ranges::count(split(list, " "), word) > 0;
}

bool has_part(std::string_view title, std::string_view parts) {
    return std::ranges::any_of(split(parts, " "), [&](std::string_view part) {
        return title.find(part) != std::string_view::npos;
    });
}

std::optional<Meaning> look_up(std::string_view title, std::string_view Titles::*list) {
    const std::string plain = plain_title(title);
    const auto* const found = std::ranges::find_if(
        kTitles, [&](const Titles& titles) { return is_listed(titles.*list, plain); });
    return found == kTitles.end() ? std::nullopt : std::optional{found->meaning};
}

// "wcet_us", "period in ms", and "Period (T) [s]", which says the same thing twice.
std::optional<Meaning> meaning_of(std::string_view title, std::string_view Titles::*list) {
    if (const auto whole = look_up(title, list)) {
        return whole;
    }
    std::string_view rest = without_unit(title).first;
    rest.remove_suffix(rest.ends_with(" in") ? 3 : 0);
    const std::vector<std::string_view> parts = split(rest, "()[]");
    const bool says_it_twice = parts.size() == 2 && look_up(parts[1], &Titles::usual);
    return look_up(says_it_twice ? parts[0] : rest, list);
}

bool has(std::span<const Column> columns, Meaning meaning) {
    return std::ranges::count(columns, meaning, &Column::meaning) > 0;
}

}  // namespace

std::vector<Column> read_columns(std::span<const std::string> titles) {
    std::vector<Column> columns;
    for (const std::string& written : titles) {
        const std::string title = with_plain_brackets(written);
        columns.push_back({title, meaning_of(title, &Titles::usual), without_unit(title).second});
    }
    for (Column& column : columns) {
        const auto meaning =
            column.meaning ? std::nullopt : meaning_of(column.title, &Titles::fallback);
        column.meaning = meaning && !has(columns, *meaning) ? meaning : column.meaning;
    }
    // Beside T, textbooks use P for the priority. It is a server's period only beside a budget.
    for (Column& column : columns) {
        if (is_listed("p pi", plain_title(without_unit(column.title).first)) &&
            has(columns, Meaning::Period) && !has(columns, Meaning::Runtime)) {
            column.meaning.reset();
        }
    }
    return columns;
}

Bearing bearing_of(const Column& unread, const std::string& cell) {
    const std::string_view name = without_unit(unread.title).first;
    const std::string title = plain_title(name.substr(0, name.find_first_of("([/")));
    if (has_no_value(cell) || has_part(title, "util usage")) {
        return Bearing::None;
    }
    // Of these 0 means none. Of the next it does not: "preemptive" or "affinity" may be 0.
    if (is_listed("b bi bms bus cs np", title) ||
        has_part(title,
                 "lock suspen sleep delay resource section mutex semaphore nonpreempt overhead "
                 "jitter nice")) {
        return cell.find_first_not_of("0.,") == std::string::npos ? Bearing::None
                                                                  : Bearing::OnSchedule;
    }
    if (has_part(title,
                 "preced predecessor successor depend after preempt affinity cpu core component "
                 "speed threshold")) {
        return Bearing::OnSchedule;
    }
    if (is_listed("u ui r ri id taskid pid tid no nr index idx row load density name task thread "
                  "threadname process comm",
                  title) ||
        has_part(title,
                 "note comment remark descr owner author colo response wcrt slack laxity "
                 "schedulable acet average avg mean")) {
        return Bearing::None;
    }
    const auto second_meaning = meaning_of(unread.title, &Titles::fallback);
    const bool is_time =
        (second_meaning && second_meaning < Meaning::Name) || unread.unit ||
        (looks_numeric(cell) && find_unit(cell.substr(cell.find_last_of("0123456789") + 1)));
    return is_time || is_listed("p pi", title) ||
                   has_part(title,
                            "wcet exec period deadline runtime budget offset release prio policy "
                            "sched mask flags quantum slice server")
               ? Bearing::OnSchedule
               : Bearing::Unknown;
}

}  // namespace cbsim::table
