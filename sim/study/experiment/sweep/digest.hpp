#pragma once

#include "cbsim/sim/study/experiment/sweep/results.hpp"

namespace cbsim::sweep {

/// The first two are shares of the sets; the others are means over the sets that ran.
enum class Measure : std::uint8_t {
    Schedulable,
    NoMiss,
    MissRatio,
    MaxTardiness,
    Migrations,
    Preemptions,
    MaxLatency,
    Overflows
};

inline constexpr auto kMeasureKeys =
    words("schedulable", "no_miss", "miss_ratio", "max_tardiness_ns", "migrations_per_job",
          "preemptions_per_job", "max_latency_ns", "overflows_per_job");

/// A mean and its 95% confidence interval, which one sample does not have.
struct Estimate {
    double mean = 0;
    std::optional<double> low;
    std::optional<double> high;
};

/// Welford's running mean and variance.
class Samples {
public:
    void add(double value);

    /// Of values that are 0 or 1, with Wilson's interval. Empty without samples.
    [[nodiscard]] std::optional<Estimate> share() const;
    /// Whether the true mean differs from 0, if a wrong yes may come with this probability.
    [[nodiscard]] bool is_clearly_not_zero(double risk) const;
    /// Of values that are not negative, with Student's interval.
    [[nodiscard]] std::optional<Estimate> mean() const;

private:
    /// Half of Student's interval.
    [[nodiscard]] double reach(double risk) const;

    double count_ = 0;
    double mean_ = 0;
    double squares_ = 0;
};

struct Point {
    std::vector<std::string> values;
    std::uint64_t rows = 0;
    std::uint64_t refused = 0;
    std::uint64_t errors = 0;
    std::array<Samples, kMeasureKeys.size()> samples;
};

/// The rows of a sweep, by point. It takes memory for points, not for rows.
class Digest {
public:
    explicit Digest(std::vector<std::string> axes) : axes_{std::move(axes)} {}

    void add(const Row& row);

    [[nodiscard]] const std::vector<std::string>& axes() const { return axes_; }
    [[nodiscard]] const std::vector<Point>& points() const { return points_; }
    [[nodiscard]] std::uint64_t rows() const { return rows_; }
    [[nodiscard]] const std::string& first_error() const { return first_error_; }
    [[nodiscard]] std::optional<Estimate> estimate(const Point& point, Measure measure) const;

private:
    std::vector<std::string> axes_;
    std::vector<Point> points_;
    std::uint64_t rows_ = 0;
    bool has_simulations_ = false;
    std::string first_error_;
};

}  // namespace cbsim::sweep
