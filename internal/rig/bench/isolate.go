package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
)

// labVariable names the working folder, and tells this program that it has
// been started again inside the namespaces.
const labVariable = "CT_BENCH_LAB"

// initScript is the first process in the namespaces. It stays, to reap orphans.
// /run is replaced because ip keeps the names of hosts there.
const initScript = `mount -t tmpfs lab /run && ip link set lo up && "$@"; exit`

// runIsolated builds ct, and runs each measurement in namespaces of its own.
func runIsolated(chosen []measurement, flags []string) error {
	if runtime.GOOS != "linux" {
		return errors.New("the measurements need Linux, for its namespaces")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	self, err := os.Executable()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "ct-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	build := exec.CommandContext(ctx, "go", "build", "-C", "../../..", "-buildvcs=false", "-o", filepath.Join(dir, "ct"), "./cmd/ct")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building ct (run this in internal/rig/bench): %w\n%s", err, out)
	}
	fmt.Printf("%s, %d cores, Linux %s, %s\n", field("/proc/cpuinfo", "model name"), runtime.NumCPU(),
		firstWord("/proc/sys/kernel/osrelease"), runtime.Version())

	unshare := []string{"--net", "--pid", "--mount-proc", "--kill-child"}
	if os.Getuid() != 0 {
		unshare = append(unshare, "--map-root-user")
	}
	var failures []error
	for _, m := range chosen {
		fmt.Printf("\n== %s: %s (load %s)\n", m.name, m.about, firstWord("/proc/loadavg"))
		cmd := exec.CommandContext(ctx, "unshare", slices.Concat(unshare, []string{"sh", "-c", initScript, "init", self}, flags, []string{m.name})...)
		cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), labVariable+"="+dir), os.Stdout, os.Stderr
		if err := cmd.Run(); ctx.Err() != nil {
			return errors.New("interrupted")
		} else if err != nil {
			failures = append(failures, fmt.Errorf("%s failed: %w", m.name, err))
		}
	}
	return errors.Join(failures...)
}

func runInside(dir string, m measurement, o options) error {
	if interfaces, err := net.Interfaces(); err != nil || len(interfaces) != 1 {
		return fmt.Errorf("this is not a namespace with only loopback: unset %s", labVariable)
	}
	l, err := newLab(dir)
	if err != nil {
		return err
	}
	if o.profile != "" {
		file, err := os.Create(o.profile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	return m.run(l, o.plan(m))
}

// field returns what follows "name:" in a file under /proc, or nothing.
func field(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func firstWord(path string) string {
	text, _ := os.ReadFile(path)
	word, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	return word
}
