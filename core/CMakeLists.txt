cbsim_sources(sources analysis jobs model numbers rules text)
add_library(cbsim_core STATIC ${sources})
add_library(cbsim::core ALIAS cbsim_core)
cbsim_configure(cbsim_core)
set_target_properties(cbsim_core PROPERTIES EXPORT_NAME core)
target_include_directories(cbsim_core PUBLIC
  $<BUILD_INTERFACE:${cbsim_include_dir}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(cbsim_core PRIVATE fmt::fmt
  $<BUILD_INTERFACE:Boost::headers> $<BUILD_INTERFACE:Eigen3::Eigen>)
cbsim_optimise_less(cbsim_core -O2)
target_precompile_headers(cbsim_core PRIVATE
  <algorithm> <array> <cmath> <deque> <functional> <map> <memory> <numeric> <optional> <set> <span>
  <string> <variant> <vector> <fmt/format.h>)
# In an unoptimised build with this precompiled header, GCC 12 rejects Eigen's SSE prefetch.
set_source_files_properties(analysis/stochastic/backlog_chain.cpp PROPERTIES
  SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
