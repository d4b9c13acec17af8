AC_PREREQ([2.69])
AC_INIT([amsd], [0.1.0])
AC_CONFIG_SRCDIR([libapp/include/libapp/error.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-pax -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AM_PROG_AR
LT_INIT([disable-static pic-only])

m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg-config is missing: install the Debian package pkg-config])])
PKG_PROG_PKG_CONFIG

dnl AMSD_REQUIRE(PREFIX, MODULE, DEBIAN-PACKAGE)
AC_DEFUN([AMSD_REQUIRE],
  [PKG_CHECK_MODULES([$1], [$2], [],
    [AC_MSG_ERROR([$2 is missing: install $3, or your distribution's name for it])])])

AMSD_REQUIRE([EVENT], [libevent_core >= 2.1], [libevent-dev])
AMSD_REQUIRE([SQLITE], [sqlite3 >= 3.37], [libsqlite3-dev])
AMSD_REQUIRE([SYSTEMD], [libsystemd], [libsystemd-dev])
AMSD_REQUIRE([EXPAT], [expat >= 2.4], [libexpat1-dev])
AMSD_REQUIRE([INIH], [inih], [libinih-dev])
AMSD_REQUIRE([JSON], [json-c >= 0.15], [libjson-c-dev])
AMSD_REQUIRE([ELF], [libelf], [libelf-dev])
AMSD_REQUIRE([SECCOMP], [libseccomp >= 2.5], [libseccomp-dev])
AC_CHECK_HEADER([uthash.h], [],
  [AC_MSG_ERROR([uthash.h is missing: install uthash-dev, or your distribution's name for it])])

AC_ARG_VAR([AMIDL], [for a cross build, the absolute path of an amidl of this release that runs here])
AS_IF([test -n "$AMIDL"], [AS_IF([test "$("$AMIDL" --version)" != "amidl $PACKAGE_VERSION"],
    [AC_MSG_ERROR([$AMIDL is no amidl $PACKAGE_VERSION that runs on this machine])])],
  [test "x$cross_compiling" = xyes],
    [AC_MSG_ERROR([a cross build needs an amidl for this machine: run "make bin/amidl" in a native build, and pass AMIDL=PATH])],
  [AMIDL='bin/amidl$(EXEEXT)'])

AC_ARG_ENABLE([tests], [AS_HELP_STRING([--disable-tests], [build without the tests, which need Criterion])])
AS_IF([test "x$enable_tests" != xno], [AMSD_REQUIRE([CRITERION], [criterion >= 2.4], [libcriterion-dev])])
AM_CONDITIONAL([ENABLE_TESTS], [test "x$enable_tests" != xno])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [turn compiler warnings into errors])])
WARNING_CFLAGS="-Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla"
AS_IF([test "x$enable_werror" = xyes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

dnl The installed files find each other by relative paths, so that the tree can be moved.
relative_path() (
  test "x$prefix" = xNONE && prefix=$ac_default_prefix
  test "x$exec_prefix" = xNONE && exec_prefix=$prefix
  eval "from=\"$[]1\" to=\"$[]2\""
  eval "from=\"$from\" to=\"$to\""
  realpath -ms --relative-to="$from" "$to"
)
AC_DEFINE_UNQUOTED([ZYGOTE_DIR_FROM_SBIN], ["$(relative_path "$sbindir" "$libdir/$PACKAGE")"],
  [The folder of amsd-zygote, as seen from amsd's.])
dnl pkg-config leaves out the system's own folders only where they are spelled plainly.
AS_IF([test "x$prefix" = x/usr], [pc_prefix=/usr],
  [pc_prefix="\${pcfiledir}/$(relative_path "$libdir/pkgconfig" '$prefix')"])
AC_SUBST([pc_prefix])

AC_CONFIG_FILES([Makefile data/libapp.pc libapp/libapp.sym])
AC_OUTPUT
