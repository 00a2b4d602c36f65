#include "cbsim/core/analysis/stochastic/backlog_chain.hpp"

#include <Eigen/Core>
#include <Eigen/LU>

#include <algorithm>

namespace cbsim::analysis {
namespace {

using Matrix = Eigen::MatrixXd;
using Eigen::Index;

// Sequences of square blocks lie in one matrix, so that each sum of products is one product:
// R_1, R_2, ... side by side, and G_0, G_-1, ... one above the other.
class Factorization {
public:
    explicit Factorization(const BacklogChain& chain)
        : size_{static_cast<Index>(chain.steps.size())},
          falls_{static_cast<Index>(chain.largest_fall)} {
        const auto widest =
            static_cast<Index>(std::ranges::max_element(chain.steps, {}, &Masses::size)->size());
        rises_ = std::max<Index>(widest - 1 - falls_, 1);
        steps_ = Matrix::Zero(size_, size_ * (falls_ + 1 + rises_));
        for (Index from = 0; from < size_; ++from) {
            const Masses& masses = chain.steps[static_cast<std::size_t>(from)];
            for (Index column = 0; column < size_ * static_cast<Index>(masses.size()); ++column) {
                steps_(from, column) = masses[static_cast<std::size_t>(column / size_)] *
                                       chain.transition[static_cast<std::size_t>(from)].probability(
                                           static_cast<std::size_t>(column % size_));
            }
        }
        rising_ = Matrix::Zero(size_, size_ * rises_);
        falling_ = Matrix::Zero(size_ * (falls_ + 1), size_);
    }

    bool solve() {
        constexpr double kMostProducts = 4e9;
        constexpr double kTolerance = 1e-14;
        const auto products = static_cast<double>((2 * rises_ * falls_ + 100 * (rises_ + falls_)) *
                                                  size_ * size_ * size_);
        for (int round = 0; round * products < kMostProducts; ++round) {
            const Matrix before = rising_;
            update_falling();
            update_rising();
            if ((rising_ - before).cwiseAbs().sum() <= kTolerance * static_cast<double>(size_) &&
                round > 0) {
                return true;
            }
        }
        return false;
    }

    /// Level by level, the states side by side. Empty if it is no distribution.
    [[nodiscard]] std::optional<Eigen::RowVectorXd> masses(Index levels) const {
        Matrix all_rises = Matrix::Identity(size_, size_);
        Matrix reversed(size_ * rises_, size_);
        for (Index k = 1; k <= rises_; ++k) {
            all_rises -= rising_.middleCols((k - 1) * size_, size_);
            reversed.middleRows((rises_ - k) * size_, size_) =
                rising_.middleCols((k - 1) * size_, size_);
        }
        const Eigen::RowVectorXd at_zero = states_at_zero();
        const Eigen::RowVectorXd over_all_levels = at_zero * all_rises.inverse();
        if (!over_all_levels.allFinite() || over_all_levels.minCoeff() < -1e-9) {
            return std::nullopt;
        }
        Eigen::RowVectorXd masses(size_ * levels);
        masses.head(size_) = at_zero / over_all_levels.sum();
        for (Index level = 1; level < levels; ++level) {
            const Index terms = std::min(level, rises_) * size_;
            masses.segment(level * size_, size_) = masses.segment(level * size_ - terms, terms)
                                                       .lazyProduct(reversed.bottomRows(terms));
        }
        return masses;
    }

private:
    [[nodiscard]] auto step(Index x) const {
        return steps_.middleCols((x + falls_) * size_, size_);
    }

    /// The sum of `terms` products, from R_k and G_-j on.
    [[nodiscard]] Matrix products(Index k, Index j, Index terms) const {
        if (size_ == 1) {
            return Matrix::Constant(1, 1,
                                    Eigen::VectorXd::Map(rising_.data() + k - 1, terms)
                                        .dot(Eigen::VectorXd::Map(falling_.data() + j, terms)));
        }
        return rising_.middleCols((k - 1) * size_, terms * size_)
            .lazyProduct(falling_.middleRows(j * size_, terms * size_));
    }

    // G_-j = A_-j + sum of R_k G_-j-k. The walk is sure to fall, so each row of the sum of G is
    // scaled to 1; that keeps convergence quick as the load nears 1.
    void update_falling() {
        Eigen::VectorXd totals = Eigen::VectorXd::Zero(size_);
        for (Index j = falls_; j >= 0; --j) {
            falling_.middleRows(j * size_, size_) =
                step(-j) + products(1, j + 1, std::min(rises_, falls_ - j));
            totals += falling_.middleRows(j * size_, size_).rowwise().sum();
        }
        const bool can_fall = (totals - falling_.topRows(size_).rowwise().sum()).minCoeff() > 0;
        for (Index row = 0; row < falling_.rows() && can_fall; ++row) {
            falling_.row(row) /= totals(row % size_);
        }
    }

    // R_k (I - G_0) = A_k + sum of R_k+j G_-j.
    void update_rising() {
        const Matrix stays = (Matrix::Identity(size_, size_) - falling_.topRows(size_)).inverse();
        for (Index k = rises_; k >= 1; --k) {
            rising_.middleCols((k - 1) * size_, size_) =
                (step(k) + products(k + 1, 1, std::min(falls_, rises_ - k)))
                    .lazyProduct(stays)
                    .eval();
        }
    }

    // Seen only at w = 0, the states are a chain whose matrix is the sum of G.
    [[nodiscard]] Eigen::RowVectorXd states_at_zero() const {
        std::vector<Weights> returns;
        for (Index from = 0; from < size_; ++from) {
            std::vector<double> row(static_cast<std::size_t>(size_));
            for (Index j = 0; j <= falls_; ++j) {
                Eigen::RowVectorXd::Map(row.data(), size_) += falling_.row(j * size_ + from);
            }
            returns.emplace_back(row);
        }
        return Eigen::RowVectorXd::Map(long_run_shares(returns).data(), size_).eval();
    }

    Index size_;
    Index falls_;
    Index rises_ = 0;
    Matrix steps_;
    Matrix rising_;
    Matrix falling_;
};

}  // namespace

std::optional<std::vector<Masses>> steady_state(const BacklogChain& chain, std::size_t levels) {
    Factorization factorization{chain};
    const auto masses =
        factorization.solve() ? factorization.masses(static_cast<Index>(levels)) : std::nullopt;
    if (!masses) {
        return std::nullopt;
    }
    std::vector<Masses> by_state(chain.steps.size());
    for (Index column = 0; column < masses->size(); ++column) {
        by_state[static_cast<std::size_t>(column) % by_state.size()].push_back((*masses)(column));
    }
    return by_state;
}

}  // namespace cbsim::analysis
