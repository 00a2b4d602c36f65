cbsim_sources(sources analysis model rules)
add_library(cbsim_core STATIC ${sources})
add_library(cbsim::core ALIAS cbsim_core)
cbsim_configure(cbsim_core)
set_target_properties(cbsim_core PROPERTIES EXPORT_NAME core POSITION_INDEPENDENT_CODE ON)
target_include_directories(cbsim_core PUBLIC
  $<BUILD_INTERFACE:${cbsim_include_dir}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(cbsim_core PRIVATE fmt::fmt 
  $<BUILD_INTERFACE:Boost::headers> $<BUILD_INTERFACE:Eigen3::Eigen>)
