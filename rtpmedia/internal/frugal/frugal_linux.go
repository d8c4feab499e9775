package frugal

import (
	"io"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// pipeBuf is how much a pipe that has any room takes without blocking.
const pipeBuf = 4096

// Sleeper returns a function like [time.Sleep] for one goroutine, and one that releases it.
func Sleeper() (sleep func(time.Duration), release func()) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return time.Sleep, func() {}
	}
	file := os.NewFile(uintptr(fd), "timer")
	timer, _ := file.SyscallConn() // fails only for a nil file

	// Read calls this at once, and again each time that the timer expires.
	var deadline time.Time
	passed := func(fd uintptr) bool {
		left := time.Until(deadline)
		if left <= 0 {
			return true
		}
		setting := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(left))}
		_, _, errno := unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&setting)), 0, 0, 0)
		return errno != 0
	}
	return func(d time.Duration) {
		deadline = time.Now().Add(d)
		timer.Read(passed)
		time.Sleep(time.Until(deadline)) // returns at once, unless the timer has failed
	}, func() { file.Close() }
}

// Writer returns a writer for one goroutine that writes to w, as nothing else may.
func Writer(w io.Writer) io.Writer {
	file, ok := w.(*os.File)
	if !ok {
		return w
	}
	// Only a pipe promises that a write will not wait.
	if info, err := file.Stat(); err != nil || info.Mode().Type() != os.ModeNamedPipe {
		return w
	}
	raw, _ := file.SyscallConn() // Stat has refused a nil file
	f := &writer{file: file, raw: raw}
	f.try = f.writeIfReady
	return f
}

type writer struct {
	file *os.File
	raw  syscall.RawConn
	try  func(fd uintptr) // writeIfReady, bound once
	rest []byte
	room int // bytes that the pipe is known to take
}

func (w *writer) Write(p []byte) (int, error) {
	if w.rest = p; 0 < len(p) && len(p) <= pipeBuf {
		w.raw.Control(w.try)
	}
	if len(w.rest) == 0 {
		return len(p), nil
	}
	w.room = 0
	n, err := w.file.Write(w.rest) // waits, or finds the error
	return len(p) - len(w.rest) + n, err
}

func (w *writer) writeIfReady(fd uintptr) {
	if w.room < len(w.rest) {
		ask, now := unix.PollFd{Fd: int32(fd), Events: unix.POLLOUT}, unix.Timespec{}
		unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&ask)), 1, uintptr(unsafe.Pointer(&now)), 0, 0, 0)
		if ask.Revents != unix.POLLOUT {
			return
		}
		w.room = pipeBuf
	}
	if n, _, errno := unix.RawSyscall(unix.SYS_WRITE, fd, uintptr(unsafe.Pointer(&w.rest[0])), uintptr(len(w.rest))); errno == 0 {
		w.rest, w.room = w.rest[n:], w.room-int(n)
	}
}
