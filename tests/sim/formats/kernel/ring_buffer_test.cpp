#include "cbsim/sim/formats/kernel/ring_buffer.hpp"

#include "support/catch.hpp"

#include <bit>
#include <cstring>

namespace cbsim::test {
namespace {

constexpr std::string_view kPageFormat =
    "\tfield: u64 timestamp;\toffset:0;\tsize:8;\tsigned:0;\n"
    "\tfield: local_t commit;\toffset:8;\tsize:8;\tsigned:1;\n"
    "\tfield: char data;\toffset:16;\tsize:240;\tsigned:1;\n";

template <class Number>
std::string bytes_of(Number number) {
    std::string bytes(sizeof number, '\0');
    std::memcpy(bytes.data(), &number, sizeof number);
    return bytes;
}

std::string entry_of(std::uint32_t type, std::uint32_t delta, const std::string& rest) {
    return bytes_of(std::endian::native == std::endian::little ? type + delta * 32
                                                               : (type << 27U) + delta) +
           rest;
}

std::string page_of(std::int64_t time, const std::string& entries, bool follows_loss = false) {
    std::string page = bytes_of(time) +
                       bytes_of<std::uint64_t>(entries.size() + (follows_loss ? 1U << 31U : 0)) +
                       entries;
    page.resize(256, 'x');
    return page;
}

TEST_CASE("a ring buffer's pages give their records, times and losses") {
    RecordQueue queue{kPageFormat};
    const std::string long_delta = entry_of(30, 5, bytes_of<std::uint32_t>(2));
    const std::string discarded = entry_of(29, 1, bytes_of<std::uint32_t>(8) + "junk");
    queue.add_page(page_of(1000, entry_of(1, 7, "abcd") + long_delta + discarded +
                                     entry_of(0, 0, bytes_of<std::uint32_t>(12) + "longlong")));
    queue.add_page(page_of(1 << 29, "", true));
    queue.add_page(page_of(1 << 30, entry_of(2, 3, "the last")));
    std::vector<std::tuple<std::string, std::int64_t, bool>> seen;
    for (; !queue.is_empty(); queue.pop()) {
        seen.emplace_back(queue.front(), queue.front_time().ns(), queue.follows_loss());
    }
    CHECK(seen == decltype(seen){{"abcd", 1007, false},
                                 {"longlong", 1013 + (2 << 27), false},
                                 {"the last", (1 << 30) + 3, true}});
}

TEST_CASE("a record is decoded by its event's format") {
    const auto field = [](const std::string& declaration, int offset, int size) {
        return "\tfield:" + declaration + ";\toffset:" + std::to_string(offset) +
               ";\tsize:" + std::to_string(size) + ";\tsigned:0;\n";
    };
    const std::string common =
        field("unsigned char common_flags", 2, 1) + field("int common_pid", 4, 4);
    RecordDecoder decoder;
    decoder.learn("name: task_newtask\nID: 9\n" + common + field("pid_t pid", 8, 4) +
                  field("__data_loc char[] comm", 12, 4) + field("u64 clone_flags", 16, 8));
    SchedulerEvent event;
    REQUIRE(decoder.decode(bytes_of<std::uint16_t>(9) + std::string(2, '\0') + bytes_of(41) +
                               bytes_of(42) + bytes_of(24 + (7 << 16)) +
                               bytes_of<std::uint64_t>(0x3D0F00) + "worker",
                           event));
    CHECK(std::tuple{event.previous.pid, event.next.pid, event.next.name} ==
          std::tuple{41, 42, "worker"});
    CHECK(event.birth == SchedulerEvent::Birth::Thread);
    CHECK_FALSE(decoder.decode(bytes_of<std::uint16_t>(8), event));
    CHECK(error_of<Refusal>([&] { decoder.learn("name: sched_waking\nID: 3\n" + common); }) ==
          Containing{"lack the field \"comm\""});
}

}  // namespace
}  // namespace cbsim::test
