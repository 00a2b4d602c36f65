#include "cbsim/sim/study/experiment/sweep/merge.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <fmt/core.h>

#include <list>
#include <map>

namespace cbsim::sweep {
namespace {

/// A shard, at its next row.
class Source {
public:
    explicit Source(const std::string& path) : reader_{path} {
        const std::string line = next_line().value_or("");
        header_ = located(reader_.name() + ":1", [&] { return parse_header(line); });
    }

    /// False after the last row.
    bool advance() {
        const auto line = next_line();
        if (line) {
            row_ =
                located(place(), [&] { return parse_row(*line, header_, reader_.had_line_end()); });
        }
        return line.has_value();
    }

    [[nodiscard]] std::string place() const {
        return fmt::format("{}:{}", reader_.name(), reader_.line());
    }
    [[nodiscard]] const std::string& name() const { return reader_.name(); }
    [[nodiscard]] const Header& header() const { return header_; }
    [[nodiscard]] const Row& row() const { return row_; }

private:
    std::optional<std::string> next_line() {
        while (const auto line = reader_.next()) {
            if (line->find_first_not_of(" \t,;\"") != std::string_view::npos &&
                !line->starts_with("sep=")) {
                return std::string{*line};
            }
        }
        return std::nullopt;
    }

    LineReader reader_;
    Header header_;
    Row row_;
};

/// "1.50" is "1.5", and "1.0" is "1".
std::string without_padding(std::string value) {
    if (value.find('.') != std::string::npos &&
        value.find_first_not_of("0123456789.") == std::string::npos) {
        value.erase(value.find_last_not_of('0') + 1);
        value.erase(value.find_last_not_of('.') + 1);
    }
    return value;
}

class Merger {
public:
    explicit Merger(const std::vector<std::string>& paths) {
        for (const std::string& path : paths) {
            Source& source = sources_.emplace_back(path);
            if (source.header().axes != sources_.front().header().axes) {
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
        Digest digest{sources_.front().header().axes};
        write_line(line_of(sources_.front().header()));
        while (!waiting_.empty() && waiting_.begin()->first <= digest.rows()) {
            Source& source = *waiting_.extract(waiting_.begin()).mapped();
            if (source.row().index < digest.rows()) {
                throw InputError{
                    fmt::format("{}: row {} is repeated; give each shard once, and only shards K/N "
                                "with the same N",
                                source.place(), source.row().index)};
            }
            Row row = source.row();
            located(source.place(), [&] {
                unify_point(row);
                digest.add(row);
            });
            write_line(line_of(row));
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
        throw InputError{
            fmt::format("{}: comes from another study, or other settings, than {}; merge the "
                        "shards of one sweep "
                        "(to go with those of release 1.0, a shard needs --set dispatch=ideal)",
                        source.place(), other)};
    }

    // A spreadsheet may have turned 1.0 into 1 in some shards. It may also have made 1-3 a date.
    void unify_point(Row& row) {
        spellings_.resize(row.point.size());
        for (std::size_t axis = 0; axis < row.point.size(); ++axis) {
            std::string& value = row.point[axis];
            value = spellings_[axis].try_emplace(without_padding(value), value).first->second;
            if (row.text(Column::Replication) != "0" && !last_point_.empty() &&
                value != last_point_[axis]) {
                throw InputError{fmt::format(
                    "it has {} where the row before has {}, so one was changed; give the files as "
                    "`cbsim sweep` wrote them",
                    in_quotes(value), in_quotes(last_point_[axis]))};
            }
        }
        last_point_ = row.point;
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
    /// By axis: each value as it was first spelled.
    std::vector<std::map<std::string, std::string>> spellings_;
    std::vector<std::string> last_point_;
};

}  // namespace

Digest merge(const std::vector<std::string>& paths, OutputFile* out) {
    return Merger{paths}.write(out);
}

}  // namespace cbsim::sweep
