#pragma once

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/core/jobs/timers.hpp"
#include "cbsim/core/model/scenario.hpp"

#include <memory>

namespace cbsim {

/// What a task's thread has to do, a step at a time, whichever backend runs it. Steps come in
/// stretches: jobs, and what lies between them.
class Script {
public:
    struct Stretch {
        enum class Kind : std::uint8_t { Job, Waits, Idle };

        Kind kind = Kind::Idle;
        /// When an idle thread wakes.
        Instant until = Instant::never();
    };

    virtual ~Script() = default;

    [[nodiscard]] virtual Instant first_wake_up() const = 0;
    /// The next release or drop that comes by the clock.
    [[nodiscard]] virtual Instant next_event() const = 0;

    /// Call once no step is left. A thread that was idle calls it again when it wakes.
    virtual Stretch next_stretch(Instant now) = 0;
    /// The one in hand.
    [[nodiscard]] virtual const Job& job() const = 0;
    /// The release of the first job in its chain.
    [[nodiscard]] virtual Instant origin() const { return job().release; }
    [[nodiscard]] virtual bool has_step() const = 0;
    virtual DrawnStep next_step(Instant now) = 0;
    /// Another task ended the wait of its last step at this instant.
    virtual void note_woken(Instant /*at*/) {}

    /// A job that is released by `now` and has not been announced, or null.
    [[nodiscard]] virtual const Job* unannounced(Instant now) const = 0;
    virtual void announce() = 0;

    /// Whether the job in hand must be dropped.
    [[nodiscard]] virtual bool is_late(Instant /*now*/) const { return false; }
    /// Gives up the job's other steps. Later jobs stay as they would have been.
    virtual void abandon(Instant now) = 0;
    [[nodiscard]] virtual bool is_abandoned() const { return false; }

    /// At the run's end: the oldest job that was released and has not ended.
    virtual std::optional<Job> take_unfinished() = 0;

protected:
    Script() = default;
    Script(Script&&) = default;
    Script& operator=(Script&&) = default;
};

/// Jobs that are released by the clock, and wait their turn if the thread is behind.
class ReleasedJobs : public Script {
public:
    ReleasedJobs(const Task& task, const Scenario& scenario)
        : arrivals_{task, scenario.seed, Instant{scenario.duration}},
          jobs_{task, scenario.seed, Instant{scenario.duration}} {
        jobs_.close_steps();
    }

    [[nodiscard]] Instant first_wake_up() const override { return jobs_.job().release; }
    [[nodiscard]] Instant next_event() const override { return arrivals_.job().release; }

    /// If the next job is released by now, the task does not block, so it has no wake-up check.
    Stretch next_stretch(Instant now) override {
        if (begun_) {
            jobs_.next_release();
        }
        begun_ = jobs_.job().release <= now;
        if (!begun_) {
            return {Stretch::Kind::Idle, jobs_.job().release};
        }
        jobs_.open_steps();
        return {Stretch::Kind::Job};
    }
    [[nodiscard]] const Job& job() const override { return jobs_.job(); }
    [[nodiscard]] bool has_step() const override { return jobs_.has_step(); }
    DrawnStep next_step(Instant /*now*/) override { return jobs_.next_step(); }

    [[nodiscard]] const Job* unannounced(Instant now) const override {
        return arrivals_.job().release <= now ? &arrivals_.job() : nullptr;
    }
    void announce() override { arrivals_.advance(); }

    void abandon(Instant /*now*/) override { jobs_.skip_steps(); }
    std::optional<Job> take_unfinished() override;

private:
    bool begun_ = false;
    /// The next job to be released. All from `jobs_` up to it are the backlog.
    ReleaseSequence arrivals_;
    JobSource jobs_;
};

/// Whether `make_script` would give a ReleasedJobs as it is.
bool has_plain_script(const Task& task, const Scenario& scenario);

class Inbox;

/// `task`, `timers` and `inbox` must outlive it. `inbox` is null unless the task has `after`.
std::unique_ptr<Script> make_script(const Task& task, const Scenario& scenario, Timers& timers,
                                    Inbox* inbox);

}  // namespace cbsim
