cmake_minimum_required(VERSION 3.16)
project(gr-dscdma LANGUAGES NONE)

# The python3 on the PATH is often not the one GNU Radio was built for.
find_program(companion gnuradio-companion)
if(companion)
    file(STRINGS "${companion}" shebang LIMIT_COUNT 1)
    string(REGEX REPLACE "^#! *(.*env +)?" "" companion_python "${shebang}")
endif()
foreach(candidate ${PYTHON_EXECUTABLE} ${Python3_EXECUTABLE} ${companion_python} python3 /usr/bin/python3)
    execute_process(
        COMMAND "${candidate}" -c "import sys; from gnuradio import gr; print(sys.executable, end='')"
        OUTPUT_VARIABLE DSCDMA_PYTHON RESULT_VARIABLE failed ERROR_QUIET)
    if(NOT failed)
        break()
    endif()
endforeach()
if(failed)
    message(FATAL_ERROR "No Python here imports GNU Radio 3.10. Install it (apt-get install "
        "gnuradio), or name its interpreter with -DPYTHON_EXECUTABLE=...")
endif()
message(STATUS "Python with GNU Radio: ${DSCDMA_PYTHON}")

execute_process(
    COMMAND "${DSCDMA_PYTHON}" -c "
from importlib.util import find_spec
names = 'numba scipy yaml tqdm matplotlib pyqtgraph soundfile joblib cloudpickle psutil'.split()
print(*('python3-' + name for name in names if not find_spec(name)), end='')"
    OUTPUT_VARIABLE missing)
if(missing)
    message(WARNING "gr-dscdma needs more to run. On Debian or Ubuntu: apt-get install ${missing}")
endif()

# Prefer a folder under the prefix that this Python already searches.
execute_process(
    COMMAND "${DSCDMA_PYTHON}" -c "
import os, site, sys
lib = os.path.join(os.path.normpath(sys.argv[1]), 'lib')
found = [path for path in site.getsitepackages() if path.startswith(lib)]
usual = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath(found[0], sys.argv[1]) if found else usual, end='')" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE python_dir)
if(GR_PYTHON_DIR)
    set(python_dir "${GR_PYTHON_DIR}")
endif()

set(package "${python_dir}/gnuradio/dscdma")
set(python_files FILES_MATCHING PATTERN "*.py" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)
set(data_files FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc" PATTERN "*.txt" PATTERN "*.py" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY python/dscdma/ DESTINATION "${package}" ${python_files})
# The package has its own copies, as in a wheel, for `dscdma demo` and `dscdma register`.
install(DIRECTORY grc examples DESTINATION "${package}" ${data_files})
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks ${data_files})
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/dscdma ${data_files})

# The command is filled in while installing, because `cmake --install --prefix` may move it.
install(CODE "
    set(DSCDMA_PYTHON \"${DSCDMA_PYTHON}\")
    get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
    get_filename_component(DSCDMA_PYTHON_FULL_DIR \"${python_dir}\" ABSOLUTE BASE_DIR \"\${prefix}\")
    configure_file(\"${PROJECT_SOURCE_DIR}/apps/dscdma.in\" \"${PROJECT_BINARY_DIR}/dscdma\" @ONLY)")
install(PROGRAMS "${PROJECT_BINARY_DIR}/dscdma" DESTINATION bin)

# ctest checks the sources where they lie, and needs nothing beyond what the module itself does.
enable_testing()
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/uninstalled/gnuradio")
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/dscdma" "${PROJECT_BINARY_DIR}/uninstalled/gnuradio/dscdma" SYMBOLIC)
set(DSCDMA_PYTHON_FULL_DIR "${PROJECT_BINARY_DIR}/uninstalled")
configure_file(apps/dscdma.in uninstalled/dscdma @ONLY)
set(dscdma "${DSCDMA_PYTHON}" "${PROJECT_BINARY_DIR}/uninstalled/dscdma")
add_test(NAME doctor COMMAND ${dscdma} doctor)
add_test(NAME demo COMMAND ${dscdma} demo --headless)
add_test(NAME transmit COMMAND ${dscdma} tx "${PROJECT_SOURCE_DIR}/examples/messages.txt" --code gold5:3 --out packets.cf32)
add_test(NAME receive COMMAND ${dscdma} rx packets.cf32 --code gold5:3)
set_tests_properties(transmit PROPERTIES FIXTURES_SETUP packets)
set_tests_properties(receive PROPERTIES FIXTURES_REQUIRED packets PASS_REGULAR_EXPRESSION "Hello, other radio")
