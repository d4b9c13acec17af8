/* A job that is finished even if its process is killed midway. amsd hands a start to on_work again until that returns,
 * so all that the job has to do is to remember how far it got.
 *
 *     amctl start-service -n org.example.job/.JobService --es name backup --ei steps 50
 *     amctl kill org.example.job
 *     amctl logs org.example.job -f */

#include <fcntl.h>
#include <libapp/app.h>
#include <sys/stat.h>
#include <unistd.h>

static void on_work(AmService *service, const AmIntent *intent, AmStartFlags flags) {
    const char *name = am_intent_get_string(intent, "name") ?: "job";
    const int32_t steps = am_intent_get_int32(intent, "steps", 50);
    struct stat progress;

    if (strchr(name, '/')) {
        am_log(AM_LOG_ERROR, "a job's name has no slash, unlike %s", name);
        return;
    }

    /* A file in the package's data folder, with a byte for each step that is done. */
    const int fd = open(name, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (fd < 0 || fstat(fd, &progress) < 0) {
        am_log(AM_LOG_ERROR, "cannot keep the progress of %s: %s", name, strerror(errno));
        if (fd >= 0)
            close(fd);
        return;
    }

    int32_t done = (int32_t)progress.st_size;
    am_log(AM_LOG_INFO, "%s %s at step %d of %d", name, done > 0 ? "resumes" : "begins", done, steps);
    for (; done < steps && !am_service_is_destroyed(service); done++) {
        usleep(100 * AM_MSEC); /* the step itself */
        if (write(fd, ".", 1) != 1)
            break;
    }
    am_log(AM_LOG_INFO, "%s is %s after step %d", name, done < steps ? "given up" : "finished", done);
    unlink(name);
    close(fd);
}

AM_SERVICE(JobService, .on_work = on_work);
