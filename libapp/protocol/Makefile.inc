libapp_libapp_internal_la_SOURCES += \
	libapp/protocol/failure.c \
	libapp/protocol/failure.h \
	libapp/protocol/instance.c \
	libapp/protocol/instance.h \
	libapp/protocol/slots.h

protocol_sources = \
	gen/amsd/AccessVerdict.c \
	gen/amsd/ActivityDelivery.c \
	gen/amsd/ActivityLaunch.c \
	gen/amsd/ActivitySnapshot.c \
	gen/amsd/ActivityStage.c \
	gen/amsd/BackReference.c \
	gen/amsd/BatchKind.c \
	gen/amsd/BatchOperation.c \
	gen/amsd/BatchResult.c \
	gen/amsd/BroadcastDelivery.c \
	gen/amsd/BroadcastOptions.c \
	gen/amsd/BroadcastReport.c \
	gen/amsd/BroadcastResult.c \
	gen/amsd/CallCount.c \
	gen/amsd/ClientInfo.c \
	gen/amsd/ComponentInfo.c \
	gen/amsd/ComponentStatus.c \
	gen/amsd/ContentChange.c \
	gen/amsd/CursorWindow.c \
	gen/amsd/DebugStatus.c \
	gen/amsd/ExitInfo.c \
	gen/amsd/Explanation.c \
	gen/amsd/Failure.c \
	gen/amsd/IActiveServices.c \
	gen/amsd/IActivityManager.c \
	gen/amsd/IActivityTasks.c \
	gen/amsd/IApplicationThread.c \
	gen/amsd/IBroadcasts.c \
	gen/amsd/ICancellation.c \
	gen/amsd/IContentObserver.c \
	gen/amsd/IContentProvider.c \
	gen/amsd/ICursor.c \
	gen/amsd/IDaemon.c \
	gen/amsd/IEventListener.c \
	gen/amsd/IEventSource.c \
	gen/amsd/IFinalReceiver.c \
	gen/amsd/IInspector.c \
	gen/amsd/IIntentReceiver.c \
	gen/amsd/ILogs.c \
	gen/amsd/IPackageManager.c \
	gen/amsd/IProcessControl.c \
	gen/amsd/IProviderHolder.c \
	gen/amsd/IProviders.c \
	gen/amsd/IServiceConnection.c \
	gen/amsd/IServiceManager.c \
	gen/amsd/ITraceListener.c \
	gen/amsd/IWindowClient.c \
	gen/amsd/IWindowManager.c \
	gen/amsd/IWindowWatcher.c \
	gen/amsd/InstallReport.c \
	gen/amsd/IntentFilter.c \
	gen/amsd/KillReport.c \
	gen/amsd/LifecycleEvent.c \
	gen/amsd/ListEntry.c \
	gen/amsd/ListKind.c \
	gen/amsd/PermissionInfo.c \
	gen/amsd/ProcessInfo.c \
	gen/amsd/ProcessNotice.c \
	gen/amsd/PublishedBinder.c \
	gen/amsd/QueryResult.c \
	gen/amsd/ReceiverFilter.c \
	gen/amsd/RequestId.c \
	gen/amsd/ServiceSnapshot.c \
	gen/amsd/StartReport.c \
	gen/amsd/TaskInfo.c \
	gen/amsd/Verdict.c \
	gen/amsd/WindowInfo.c \
	gen/amsd/WorkResult.c

gen/amsd/%.c gen/amsd/%.h: libapp/protocol/amsd/%.aidl $(AMIDL)
	$(amidl_generate)

BUILT_SOURCES += $(protocol_sources)
nodist_libapp_libapp_internal_la_SOURCES += $(protocol_sources)
EXTRA_DIST += libapp/protocol/amsd
