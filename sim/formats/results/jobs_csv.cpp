#include "cbsim/sim/formats/results/jobs_csv.hpp"

#include "cbsim/sim/formats/text/delimited.hpp"

#include <fmt/format.h>

namespace cbsim {

JobsCsvWriter::JobsCsvWriter(const Setup& setup, OutputFile& file)
    : file_{file}, cpus_(setup.tasks.size()) {
    for (const PlacedTask& task : setup.tasks) {
        names_.push_back(csv_cell(task.name));
    }
    file_.write("task,job,release_ns,finish_ns,deadline_ns,response_ns,missed,dropped,cpu\n");
}

void JobsCsvWriter::record(const Event& event) {
    if (event.kind == EventKind::Run || (event.kind == EventKind::Finish && event.cpu)) {
        cpus_[index_of(event.task)] = event.cpu;
    }
    if (!ends_job(event.kind)) {
        return;
    }
    const auto cell = [&](bool has_value, auto value) {
        file_.write(",");
        if (has_value) {
            const fmt::format_int digits{value};
            file_.write({digits.data(), digits.size()});
        }
    };
    const Job& job = *event.job;
    const bool finished = event.kind == EventKind::Finish;
    file_.write(names_[index_of(event.task)]);
    cell(true, job.index);
    cell(true, job.release.ns());
    cell(finished, event.at.ns());
    cell(job.deadline != Instant::never(), job.deadline.ns());
    cell(finished, (event.at - job.release).ns());
    cell(true, is_miss(event) ? 1 : 0);
    cell(true, event.kind == EventKind::Drop ? 1 : 0);
    const auto cpu = cpus_[index_of(event.task)];
    cell(finished && cpu, index_of(cpu.value_or(CpuId{})));
    file_.write("\n");
}

}  // namespace cbsim
