# Builds and installs the project's library as a plugin of `base_package`.
function(install_plugin base_package description)
  target_compile_features(${PROJECT_NAME} PRIVATE cxx_std_17)
  target_compile_options(${PROJECT_NAME} PRIVATE -fno-math-errno -Wall -Wextra -Wpedantic -Wshadow)
  # Humble's exported targets do not all carry their include folders.
  target_include_directories(${PROJECT_NAME} SYSTEM PRIVATE ${${base_package}_INCLUDE_DIRS})

  install(TARGETS ${PROJECT_NAME} DESTINATION lib)
  install(FILES ${description} DESTINATION share/geofik_ros)
  # What pluginlib's export macro writes. That macro itself works only in an ament_cmake package.
  file(WRITE ${PROJECT_BINARY_DIR}/geofik_ros "share/geofik_ros/${description}\n")
  install(FILES ${PROJECT_BINARY_DIR}/geofik_ros
    DESTINATION share/ament_index/resource_index/${base_package}__pluginlib__plugin)
endfunction()
