#pragma once

/* All of libapp. */

#include <libapp/activity.h>
#include <libapp/aidl.h>
#include <libapp/application.h>
#include <libapp/batch.h>
#include <libapp/binder.h>
#include <libapp/connection.h>
#include <libapp/content.h>
#include <libapp/handler.h>
#include <libapp/intent-filter.h>
#include <libapp/log.h>
#include <libapp/observer.h>
#include <libapp/provider.h>
#include <libapp/receiver.h>
#include <libapp/resolver.h>
#include <libapp/service-manager.h>
#include <libapp/service.h>
#include <libapp/sqlite-provider.h>
#include <libapp/uri-matcher.h>
#include <libapp/window.h>
