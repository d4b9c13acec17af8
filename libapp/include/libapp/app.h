#pragma once

/* All of libapp. */

#include <libapp/application.h>
#include <libapp/binder.h>
#include <libapp/connection.h>
#include <libapp/content.h>
#include <libapp/handler.h>
#include <libapp/intent-filter.h>
#include <libapp/log.h>
#include <libapp/provider.h>
#include <libapp/receiver.h>
#include <libapp/service-manager.h>
#include <libapp/service.h>
