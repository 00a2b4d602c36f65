#include "cbsim/sim/study/experiment/sweep/runner.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/study/experiment/sweep/row.hpp"

#include <atomic>
#include <condition_variable>
#include <map>
#include <thread>
#include <utility>

namespace cbsim::sweep {
namespace {

/// Hands out positions, and puts the lines that come back in order.
class Dealer {
public:
    Dealer(std::uint64_t first, std::uint64_t end) : next_{first}, collected_{first}, end_{end} {}

    std::optional<std::uint64_t> take() {
        // Bounds the lines that wait behind one slow row.
        constexpr std::uint64_t kMostAhead = 50'000;
        std::unique_lock lock{mutex_};
        room_.wait(lock, [&] { return stopped_ || next_ - collected_ < kMostAhead; });
        return stopped_ || next_ == end_ ? std::nullopt : std::optional{next_++};
    }

    void give(std::uint64_t position, std::string line) {
        const std::lock_guard lock{mutex_};
        finished_.emplace(position, std::move(line));
        if (is_complete()) {
            complete_.notify_one();
        }
    }

    /// Throws what a worker passed to `stop`.
    std::vector<std::string> collect() {
        std::unique_lock lock{mutex_};
        complete_.wait_for(lock, std::chrono::milliseconds{50}, [&] { return is_complete(); });
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        std::vector<std::string> lines;
        for (; !finished_.empty() && finished_.begin()->first == collected_; ++collected_) {
            lines.push_back(std::move(finished_.extract(finished_.begin()).mapped()));
        }
        room_.notify_all();
        return lines;
    }

    void stop(std::exception_ptr failure = nullptr) {
        const std::lock_guard lock{mutex_};
        stopped_ = true;
        failure_ = std::move(failure);
        room_.notify_all();
    }
    [[nodiscard]] bool is_stopped() const { return stopped_; }

private:
    [[nodiscard]] bool is_complete() const { return collected_ + finished_.size() == end_; }

    std::mutex mutex_;
    std::condition_variable room_;
    std::condition_variable complete_;
    std::uint64_t next_;
    std::uint64_t collected_;
    std::uint64_t end_;
    std::map<std::uint64_t, std::string> finished_;
    std::atomic<bool> stopped_ = false;
    std::exception_ptr failure_;
};

void work(const Study& study, Shard shard, Dealer& dealer, RowWarnings& warnings) {
    try {
        while (const auto position = dealer.take()) {
            if (auto line = run_row(
                    study, shard.row(*position),
                    [&](Instant /*now*/) { return !dealer.is_stopped(); }, warnings)) {
                dealer.give(*position, *std::move(line));
            }
        }
    } catch (...) {
        dealer.stop(std::current_exception());
    }
}

}  // namespace

Shard parse_shard(std::string_view text) {
    constexpr std::uint64_t kMaxShards = 1'000'000;
    const std::size_t slash = text.find('/');
    if (slash == std::string_view::npos) {
        throw InputError{in_quotes(text) + " is not K/N; for the first of four parts, write 1/4"};
    }
    const std::uint64_t count = parse_count(text.substr(slash + 1), 1, kMaxShards);
    return {parse_count(text.substr(0, slash), 1, count) - 1, count};
}

std::vector<std::string> run_rows(const Study& study, Shard shard, std::uint64_t done,
                                  std::size_t threads, const LineSink& sink) {
    const std::uint64_t end = shard.size(study.rows());
    Dealer dealer{done, end};
    RowWarnings warnings;
    std::vector<std::jthread> workers;
    try {
        while (workers.size() < std::min<std::uint64_t>(threads, end - done)) {
            workers.emplace_back([&] { work(study, shard, dealer, warnings); });
        }
        for (bool goes_on = true; goes_on && done < end;) {
            const std::vector<std::string> lines = dealer.collect();
            done += lines.size();
            goes_on = sink(lines);
        }
    } catch (...) {
        dealer.stop();
        throw;
    }
    dealer.stop();
    workers.clear();
    return warnings.lines();
}

}  // namespace cbsim::sweep
