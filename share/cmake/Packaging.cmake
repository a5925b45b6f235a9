# `cpack` in the build folder makes the Debian package ramify, and ramify-catalyst where ParaView
# was found.
set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_CONTACT "The ramify project")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

set(CPACK_DEBIAN_RAMIFY_PACKAGE_NAME ramify)
set(CPACK_DEBIAN_RAMIFY_DESCRIPTION "The command, its plugins, the C++ library and example studies.")
# What it takes to build a plugin.
set(CPACK_DEBIAN_RAMIFY_PACKAGE_RECOMMENDS "cmake, g++, make, libeigen3-dev, libopenblas-dev")
set(CPACK_DEBIAN_RAMIFY_PACKAGE_SUGGESTS ramify-catalyst)

set(CPACK_DEBIAN_CATALYST_PACKAGE_NAME ramify-catalyst)
set(CPACK_DEBIAN_CATALYST_DESCRIPTION "In situ processing with ParaView Catalyst.")
set(CPACK_DEBIAN_CATALYST_PACKAGE_DEPENDS "ramify (= ${PROJECT_VERSION}), python3-paraview, python3-numpy")
set(CPACK_DEBIAN_CATALYST_PACKAGE_RECOMMENDS "xvfb, xauth, libgl1-mesa-dri")

include(CPack)
