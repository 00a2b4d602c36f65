#include "cbsim/core/rules/cbs.hpp"

#include "cbsim/core/model/error.hpp"

namespace cbsim::cbs {

void throw_deadline_overflow() {
    throw InputError{"a scheduling deadline was postponed past " + to_string(kLatestDeadline) +
                     ", the latest that can be counted; shorten the duration or give the "
                     "overrunning task more runtime"};
}

}  // namespace cbsim::cbs
