package testenv

import (
	"bufio"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// isolatedMark is set in the environment of a test that [Isolated] runs again.
const isolatedMark = "CT_TEST_ISOLATED"

// Isolated reports whether the test runs in a network namespace of its own,
// which starts with loopback only. If not, it runs the test again in one and
// takes over its result:
//
//	if !testenv.Isolated(t) {
//		return
//	}
func Isolated(t *testing.T) bool {
	t.Helper()
	if os.Getenv(isolatedMark) == t.Name() {
		return true
	}
	names := strings.Split(t.Name(), "/")
	for i, name := range names {
		names[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := newNamespace(t).Command(self, "-test.v", "-test.run="+strings.Join(names, "/"))
	cmd.Env = append(cmd.Env, isolatedMark+"="+t.Name())
	out, err := cmd.CombinedOutput()
	switch {
	case err != nil:
		t.Fatalf("%v\n%s", err, out)
	case !strings.Contains(string(out), "--- PASS: "+t.Name()+" "):
		Unavailable(t, string(out))
	}
	return false
}

// A Network is a set of hosts that reach each other and nothing else.
type Network struct {
	switches *namespace
	segments map[int]bool
	hosts    int
	wires    int
}

// NewNetwork makes an empty network. It needs Linux and root.
func NewNetwork(t testing.TB) *Network {
	t.Helper()
	return &Network{switches: newNamespace(t), segments: map[int]bool{}}
}

// A Host is a network namespace with one interface, eth0, and its own CT_HOME.
type Host struct {
	Name        string
	Addr, Addr6 netip.Addr
	Home        string

	*namespace
	network *Network
	port    string // the switch's end of eth0
}

// Host adds a host to segment 0.
func (n *Network) Host(name string) *Host {
	t := n.switches.t
	t.Helper()
	n.hosts++
	h := &Host{
		Name:    name,
		Addr:    netip.AddrFrom4([4]byte{10, 99, byte(n.hosts >> 8), byte(n.hosts)}),
		Addr6:   netip.MustParseAddr(fmt.Sprintf("fd99::%x", n.hosts)),
		Home:    t.TempDir(),
		network: n,
		port:    fmt.Sprintf("port%d", n.hosts),
	}
	h.namespace = newNamespace(t) // after TempDir, so that processes end before their files go
	h.env = append(h.env, "CT_HOME="+h.Home)
	n.switches.Run("ip", "link", "add", h.port, "type", "veth", "peer", "name", "eth0", "netns", strconv.Itoa(h.pid))
	h.Move(0)
	h.Run("ip", "addr", "add", h.Addr.String()+"/16", "dev", "eth0")
	h.SetLink(true)
	return h
}

// Move plugs the host into a segment. Segments are not connected.
func (h *Host) Move(segment int) {
	h.t.Helper()
	h.network.connect(h.port, segment)
}

// Wire gives the host a link of its own to another, and returns the other's
// address on it. Nothing is routed over it, so multicast stays on eth0.
func (h *Host) Wire(to *Host) netip.Addr {
	h.t.Helper()
	h.network.wires++
	name, near := fmt.Sprint("wan", h.network.wires), netip.AddrFrom4([4]byte{10, 98, byte(h.network.wires), 1})
	h.Run("ip", "link", "add", name, "type", "veth", "peer", "name", name, "netns", strconv.Itoa(to.pid))
	for end, addr := range map[*Host]netip.Addr{h: near, to: near.Next()} {
		end.Run("ip", "addr", "add", addr.String()+"/24", "dev", name)
		end.Run("ip", "link", "set", name, "multicast", "off", "up")
	}
	return near.Next()
}

// SetLink takes eth0 down, or brings it up with its addresses and route.
func (h *Host) SetLink(up bool) {
	h.t.Helper()
	if !up {
		h.Run("ip", "link", "set", "eth0", "down")
		return
	}
	h.Run("ip", "link", "set", "eth0", "up")
	h.Run("ip", "addr", "replace", h.Addr6.String()+"/64", "dev", "eth0", "nodad")
	h.Run("ip", "route", "replace", "default", "dev", "eth0")
	Until(h.t, "a carrier on eth0", func() bool {
		return strings.Contains(h.Run("ip", "link", "show", "eth0"), "state UP")
	})
}

// Lose drops this share of the UDP packets that arrive from other hosts.
func (h *Host) Lose(percent int) {
	h.t.Helper()
	h.drop("loss", fmt.Sprintf("meta l4proto udp numgen random mod 100 >= %d", 100-percent), percent > 0)
}

// BlockMulticast drops the UDP multicast that arrives from other hosts, as
// guest Wi-Fi does. Unicast still passes.
func (h *Host) BlockMulticast() {
	h.t.Helper()
	h.drop("nomulticast", "meta l4proto udp meta pkttype multicast", true)
}

// drop replaces a firewall table with one that drops what matches, if on.
func (h *Host) drop(table, match string, on bool) {
	h.t.Helper()
	rules := "add table inet %[1]s; add chain inet %[1]s in { type filter hook input priority 0; }; flush chain inet %[1]s in;"
	if on {
		rules += "add rule inet %[1]s in iif eth0 fib saddr type != local " + match + " drop"
	}
	h.Run(Program(h.t, "nft"), fmt.Sprintf(rules, table))
}

// A namespace lives as long as its holder, a process that ends when the test
// closes its input or dies.
type namespace struct {
	t   testing.TB
	pid int // the holder's
	env []string
}

var namespacesWork = sync.OnceValue(func() bool {
	return runtime.GOOS == "linux" && exec.Command("unshare", "--net", "true").Run() == nil
})

func newNamespace(t testing.TB) *namespace {
	t.Helper()
	if !namespacesWork() {
		Unavailable(t, "network namespaces need Linux and root")
	}
	for _, program := range []string{"ip", "nsenter", "setpriv"} {
		Program(t, program)
	}
	holder := exec.Command("unshare", "--net", "sh", "-c", "ip link set lo up && echo ready && exec cat")
	lifeline, err := holder.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	out, err := holder.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		lifeline.Close()
		holder.Wait()
	})
	if _, err := bufio.NewReader(out).ReadString('\n'); err != nil {
		t.Fatalf("making a network namespace: %v", err)
	}
	ns := &namespace{t: t, pid: holder.Process.Pid, env: os.Environ()}
	t.Cleanup(ns.killAll) // only now is the holder known to have left our own namespace
	return ns
}

func (ns *namespace) path() string { return fmt.Sprintf("/proc/%d/ns/net", ns.pid) }

// Command prepares a program to run here. Its Process is the program itself,
// so signals reach it. It is killed, with its children, when the test ends.
func (ns *namespace) Command(program string, args ...string) *exec.Cmd {
	enter := []string{"--net=" + ns.path(), "setpriv", "--pdeathsig", "KILL", program}
	cmd := exec.Command("nsenter", append(enter, args...)...)
	cmd.Env = append([]string(nil), ns.env...)
	return cmd
}

// Run runs a program here and returns its standard output. It must succeed.
func (ns *namespace) Run(program string, args ...string) string {
	ns.t.Helper()
	var stderr strings.Builder
	cmd := ns.Command(program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		ns.t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

// killAll ends the processes in the namespace, all of which the test started.
func (ns *namespace) killAll() {
	ours, err := os.Readlink(ns.path())
	if err != nil {
		return
	}
	links, _ := filepath.Glob("/proc/[0-9]*/ns/net")
	for _, link := range links {
		if theirs, _ := os.Readlink(link); theirs != ours {
			continue
		}
		pid, _ := strconv.Atoi(strings.Split(link, "/")[2])
		if process, err := os.FindProcess(pid); err == nil {
			process.Kill()
			process.Release()
		}
	}
}
