#include "cbsim/sim/study/experiment/sweep/merge.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <list>
#include <map>

namespace cbsim::sweep {
namespace {

/// A shard, at its next row.
class Source {
public:
    explicit Source(const std::string& path) : reader_{path}, header_{next_line().value_or("")} {
        axes_ = located(reader_.name() + ":1", [&] { return parse_header(header_); });
    }

    /// False after the last row.
    bool advance() {
        const auto line = next_line();
        if (line) {
            line_ = *line;
            row_ = located(place(), [&] { return parse_row(line_, axes_.size()); });
        }
        return line.has_value();
    }

    [[nodiscard]] std::string place() const {
        return fmt::format("{}:{}", reader_.name(), reader_.line());
    }
    [[nodiscard]] const std::string& name() const { return reader_.name(); }
    [[nodiscard]] const std::string& header() const { return header_; }
    [[nodiscard]] const std::vector<std::string>& axes() const { return axes_; }
    [[nodiscard]] const std::string& line() const { return line_; }
    [[nodiscard]] const Row& row() const { return row_; }

private:
    std::optional<std::string> next_line() {
        while (const auto line = reader_.next()) {
            if (!trimmed(*line).empty()) {
                return std::string{trimmed(*line)};
            }
        }
        return std::nullopt;
    }

    LineReader reader_;
    std::string header_;
    std::vector<std::string> axes_;
    std::string line_;
    Row row_;
};

// All shards are open at once, and there may be thousands.
void allow_many_files() {
    rlimit limit{};
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

class Merger {
public:
    explicit Merger(const std::vector<std::string>& paths) {
        allow_many_files();
        for (const std::string& path : paths) {
            Source& source = sources_.emplace_back(path);
            if (source.header() != sources_.front().header()) {
                fail_mismatch(source, sources_.front().name());
            }
            queue_next(source);
        }
    }

    Digest write(OutputFile* out) {
        const auto write_line = [&](const std::string& line) {
            if (out != nullptr) {
                out->write(line + '\n');
            }
        };
        Digest digest{sources_.front().axes()};
        write_line(sources_.front().header());
        while (!waiting_.empty() && waiting_.begin()->first <= digest.rows()) {
            Source& source = *waiting_.extract(waiting_.begin()).mapped();
            if (source.row().index < digest.rows()) {
                throw InputError{
                    fmt::format("{}: row {} is repeated; give each shard once, all of one split",
                                source.place(), source.row().index)};
            }
            located(source.place(), [&] { digest.add(source.row()); });
            write_line(source.line());
            queue_next(source);
        }
        if (!first_ || digest.rows() < first_->rows) {
            throw InputError{
                fmt::format("row {} is missing, so a shard is absent or unfinished; shard K/N has "
                            "row K-1 and every Nth after it",
                            digest.rows())};
        }
        return digest;
    }

private:
    [[noreturn]] static void fail_mismatch(const Source& source, const std::string& other) {
        throw InputError{fmt::format(
            "{}: is of another study, or of other settings, than {}; merge the shards of one sweep",
            source.place(), other)};
    }

    void queue_next(Source& source) {
        if (!source.advance()) {
            return;
        }
        if (!first_) {
            first_ = source.row();
            first_place_ = source.place();
        }
        if (source.row().study != first_->study || source.row().rows != first_->rows) {
            fail_mismatch(source, first_place_);
        }
        waiting_.emplace(source.row().index, &source);
    }

    std::list<Source> sources_;
    std::multimap<std::uint64_t, Source*> waiting_;
    std::optional<Row> first_;
    std::string first_place_;
};

}  // namespace

Digest merge(const std::vector<std::string>& paths, OutputFile* out) {
    return Merger{paths}.write(out);
}

}  // namespace cbsim::sweep
