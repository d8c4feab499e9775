package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// tool waits for the member's child process, other than old, and returns its id.
func (m *member) tool(old int) (pid int) {
	m.t.Helper()
	testenv.Until(m.t, m.name+" runs an audio tool", func() bool {
		lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", m.Cmd.Process.Pid))
		for _, list := range lists {
			children, _ := os.ReadFile(list)
			if pid, _ = strconv.Atoi(strings.TrimSpace(string(children))); pid != 0 && pid != old {
				return true
			}
		}
		return false
	})
	return pid
}

// running is false for a zombie, which a container may have nobody to reap.
func running(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func TestToolIsRestartedWithItsMutes(t *testing.T) {
	alice, bob, carol := onLoopback(t).trio()
	alice.grant(bob)
	hear(only(bob), carol)
	before := len(carol.recorded())

	for _, m := range only(bob, carol) {
		pid := m.tool(0)
		check(t, syscall.Kill(pid, syscall.SIGKILL))
		m.expectText("warning", "audio tool stopped")
		m.tool(pid)
	}
	hear(only(bob), alice, bob, carol)
	if after := len(carol.recorded()); after < before+window {
		t.Errorf("the recording had %d samples and now has %d", before, after)
	}
	carol.neverHeard(alice)
	carol.awaitCondition("audio-stopped", false)
}

func TestToolIsNeverLeftBehind(t *testing.T) {
	r := onLoopback(t)
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		m := r.join("alice")
		pid := m.tool(0)
		check(t, m.Cmd.Process.Signal(signal))
		if code := m.Wait(); code != 0 && signal != syscall.SIGKILL {
			t.Errorf("exit code %d after %v", code, signal)
		}
		testenv.Until(t, fmt.Sprint("the tool exits after ", signal), func() bool { return !running(pid) })
	}
}
