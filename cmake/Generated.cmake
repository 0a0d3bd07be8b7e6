# Sources made at build time: the ONNX message types, and the report's page with Chart.js inside.
set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})

get_filename_component(onnx_folder ${ONNX_PROTO} DIRECTORY)
add_custom_command(
  OUTPUT ${generated}/onnx.pb-c.c ${generated}/onnx.pb-c.h
  COMMAND ${PROTOC_C} --proto_path=${onnx_folder} --c_out=${generated} ${ONNX_PROTO}
  DEPENDS ${ONNX_PROTO}
  VERBATIM)

set(page_folder ${PROJECT_SOURCE_DIR}/src/report/page)
file(GLOB page_files CONFIGURE_DEPENDS ${page_folder}/*)
add_custom_command(
  OUTPUT ${generated}/page.c
  COMMAND ${CMAKE_COMMAND} -DPAGE=${page_folder} -DCHART_JS=${CHART_JS}
          -DOUTPUT=${generated}/page.c -P ${CMAKE_CURRENT_LIST_DIR}/EmbedPage.cmake
  DEPENDS ${page_files} ${CHART_JS} ${CMAKE_CURRENT_LIST_DIR}/EmbedPage.cmake
  VERBATIM)

add_library(mlclock_generated STATIC ${generated}/onnx.pb-c.c ${generated}/page.c)
target_include_directories(mlclock_generated SYSTEM PUBLIC ${generated})
target_link_libraries(mlclock_generated PUBLIC mlclock_dependencies)
