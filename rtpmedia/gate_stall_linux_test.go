package rtpmedia_test

import (
	"syscall"
	"testing"

	"github.com/ctconf/ct/internal/session"
)

func TestAGateThatWasStalledSaysWhatItLost(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(s *session.Session) { s.AddVideo("h264") })
	alice, from := r.seat("alice"), r.freeAddress()
	gate := r.start(alice.gate("--media", "video", "--from", from))
	alice.expect("sending ")
	r.must(gate.Cmd.Process.Signal(syscall.SIGSTOP))
	conn, datagram := r.dial(from), make([]byte, 60000)
	for range 500 {
		conn.Write(datagram)
	}
	r.must(gate.Cmd.Process.Signal(syscall.SIGCONT))
	alice.expect("fault gate-overflow video")
	gate.Await("The gate loses packets")
}
