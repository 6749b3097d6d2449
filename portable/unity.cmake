# Compiles the C++ type support libraries as one file each, which saves parsing the same headers for
# every interface. The C and introspection sources cannot be joined: their names collide.
function(join_cpp_sources)
  get_property(targets DIRECTORY PROPERTY BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_typesupport_(c|cpp|fastrtps_c|fastrtps_cpp)$")
  set_target_properties(${targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()
cmake_language(DEFER CALL join_cpp_sources)
