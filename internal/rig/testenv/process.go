package testenv

import (
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// A Process is a program that runs beside a test.
type Process struct {
	Cmd *exec.Cmd

	t     testing.TB
	said  SharedText
	ended chan struct{}
}

// Start runs cmd until it exits or the test ends. Its errors are kept, and its
// output too unless cmd has a writer for that. They are logged if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, t: t, ended: make(chan struct{})}
	cmd.Stderr = &p.said
	if cmd.Stdout == nil {
		cmd.Stdout = &p.said
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		cmd.Wait() // the outcome is in cmd.ProcessState
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() && p.Said() != "" {
			t.Logf("%v said:\n%s", cmd.Args, p.Said())
		}
	})
	return p
}

// Said returns what the program has printed so far.
func (p *Process) Said() string { return p.said.String() }

// Await waits until the program has printed part.
func (p *Process) Await(part string) *Process {
	p.t.Helper()
	Until(p.t, fmt.Sprintf("%v says %q", p.Cmd.Args, part), func() bool { return strings.Contains(p.Said(), part) })
	return p
}

// Wait waits for the program to end by itself, and returns its exit code.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(Patience):
		p.t.Fatalf("%v does not exit", p.Cmd.Args)
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Stop asks the program to end, and returns its exit code.
func (p *Process) Stop() int {
	p.t.Helper()
	p.Cmd.Process.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Kill ends the program, if it still runs, and waits until it has gone.
func (p *Process) Kill() {
	p.Cmd.Process.Kill()
	<-p.ended
}

// A SharedText is written by one goroutine while others read it.
type SharedText struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (s *SharedText) Write(b []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.Write(b)
}

func (s *SharedText) String() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.String()
}
