#include "cbsim/sim/study/experiment/sweep/digest.hpp"

#include "cbsim/core/numbers/confidence.hpp"

#include <boost/math/distributions/students_t.hpp>

#include <cmath>

namespace cbsim::sweep {

void Samples::add(double value) {
    const double before = value - mean_;
    mean_ += before / ++count_;
    squares_ += before * (value - mean_);
}

std::optional<Estimate> Samples::share() const {
    if (count_ < 2) {
        return mean();
    }
    const Interval interval = wilson_interval(mean_, count_);
    return Estimate{mean_, interval.low, interval.high};
}

double Samples::reach(double risk) const {
    using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    return quantile(boost::math::students_t_distribution<double, InDoubles>{count_ - 1},
                    1 - risk / 2) *
           std::sqrt(squares_ / (count_ - 1) / count_);
}

bool Samples::is_clearly_not_zero(double risk) const {
    return std::abs(mean_) > (count_ < 2 ? 0 : reach(risk));
}

std::optional<Estimate> Samples::mean() const {
    if (count_ < 2) {
        return count_ > 0 ? std::optional{Estimate{mean_}} : std::nullopt;
    }
    const double half = reach(0.05);
    return Estimate{mean_, std::max(mean_ - half, 0.0), mean_ + half};
}

void Digest::add(const Row& row) {
    if (points_.empty() || points_.back().values != row.point) {
        points_.push_back({.values = row.point});
    }
    Point& point = points_.back();
    const auto sample = [&](Measure measure, double value) {
        point.samples[index_of(measure)].add(value);
    };
    ++rows_;
    ++point.rows;
    const std::string& status = row.text(Column::Status);
    if (status != "ok" && status != "refused" && status != "error") {
        throw InputError{"the status " + in_quotes(status) + " is not ok, refused or error"};
    }
    if (status == "refused") {
        ++point.refused;
        sample(Measure::NoMiss, 0);
    } else if (status != "ok") {
        ++point.errors;
        first_error_ = first_error_.empty()
                           ? "row " + std::to_string(row.index) + ": " + row.text(Column::Message)
                           : first_error_;
        return;
    }
    if (const auto schedulable = row.number(Column::Schedulable)) {
        sample(Measure::Schedulable, *schedulable > 0 ? 1 : 0);
    }
    if (const auto released = row.number(Column::Released)) {
        const auto per_job = [&](Column column) {
            return row.number(column).value_or(0) / std::max(*released, 1.0);
        };
        has_simulations_ = true;
        sample(Measure::NoMiss, per_job(Column::Misses) == 0 ? 1 : 0);
        sample(Measure::MissRatio, per_job(Column::Misses));
        sample(Measure::MaxTardiness, row.number(Column::MaxTardiness).value_or(0));
        sample(Measure::Migrations, per_job(Column::Migrations));
        sample(Measure::Preemptions, per_job(Column::Preemptions));
        if (const auto latency = row.number(Column::MaxLatency)) {
            sample(Measure::MaxLatency, *latency);
            sample(Measure::Overflows, per_job(Column::Overflows));
        }
    }
}

std::optional<Estimate> Digest::estimate(const Point& point, Measure measure) const {
    const Samples& samples = point.samples[index_of(measure)];
    if (measure == Measure::NoMiss && !has_simulations_) {
        return std::nullopt;
    }
    return measure <= Measure::NoMiss ? samples.share() : samples.mean();
}

}  // namespace cbsim::sweep
