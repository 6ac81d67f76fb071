# find_package(geofik_ros) gives the header-only solver as the target geofik_ros::kernel.
if(NOT TARGET geofik_ros::kernel)
  get_filename_component(_geofik_include "${CMAKE_CURRENT_LIST_DIR}/../../../include" ABSOLUTE)
  add_library(geofik_ros::kernel INTERFACE IMPORTED)
  set_target_properties(geofik_ros::kernel PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${_geofik_include}"
    INTERFACE_COMPILE_FEATURES cxx_std_17
    INTERFACE_COMPILE_OPTIONS -fno-math-errno)
endif()
