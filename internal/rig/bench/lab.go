package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/session"
)

const (
	// patience is how long anything is waited for. It is long because a hundred
	// processes may share two cores.
	patience = 2 * time.Minute

	ethernetHeader = 14
)

// A lab is a measurement's folder and network. Nothing in it needs closing:
// it all ends with the namespaces.
type lab struct {
	ct, dir string
	hosts   int
	files   int
}

func newLab(parent string) (*lab, error) {
	dir, err := os.MkdirTemp(parent, "")
	if err != nil {
		return nil, err
	}
	return &lab{ct: filepath.Join(parent, "ct"), dir: dir}, os.Setenv("CT_HOME", dir)
}

// path returns a new file's path.
func (l *lab) path(extension string) string {
	l.files++
	return filepath.Join(l.dir, strconv.Itoa(l.files)+extension)
}

// session writes a session file under the default policy, chaired. Its
// creator, and so its chair, is the member called chairName.
func (l *lab) session(flags ...string) (string, error) {
	file := l.path(".sdp")
	return file, run(exec.Command(l.ct, append([]string{"new", file, "--name", chairName}, flags...)...), "")
}

// localSession is a session on loopback.
func (l *lab) localSession(flags ...string) (s *session.Session, file string, err error) {
	if file, err = l.session(append(flags, "--local")...); err == nil {
		s, err = session.Read(file)
	}
	return s, file, err
}

// toneFile writes a second of a loud tone, for a member to speak.
func (l *lab) toneFile() (string, error) {
	samples := soundtest.Bytes(soundtest.Tone(500, 10000, sampleRate, sampleRate))
	size := func(b []byte, n int) []byte { return binary.LittleEndian.AppendUint32(b, uint32(n)) }
	const monoPCM, twoBytesOf16Bits = 1<<16 | 1, 16<<16 | 2
	body := []byte("WAVEfmt ")
	for _, n := range []int{16, monoPCM, sampleRate, 2 * sampleRate, twoBytesOf16Bits} {
		body = size(body, n)
	}
	body = append(size(append(body, "data"...), len(samples)), samples...)
	file := l.path(".wav")
	return file, os.WriteFile(file, append(size([]byte("RIFF"), len(body)), body...), 0o600)
}

// A host is the name of a network namespace on the lab's bridge.
type host string

// loopback is the measurement's own namespace.
const loopback host = ""

func (l *lab) newHost() (host, error) {
	if l.hosts == 0 {
		// IPv6 would add the kernel's own chatter to the traffic.
		for _, links := range []string{"default", "all"} {
			err := os.WriteFile("/proc/sys/net/ipv6/conf/"+links+"/disable_ipv6", []byte("1"), 0)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return "", err
			}
		}
		if err := loopback.ip("link add br0 up type bridge mcast_snooping 0"); err != nil {
			return "", err
		}
	}
	l.hosts++
	h := host(fmt.Sprint("host", l.hosts))
	err := loopback.ip("netns add %[1]s\nlink add %[1]s up master br0 type veth peer name eth0 netns %[1]s", h)
	if err != nil {
		return "", err
	}
	return h, h.ip("link set lo up\nlink set eth0 addrgenmode none\nlink set eth0 up\naddr add 10.99.%d.%d/16 dev eth0\nroute add default dev eth0",
		l.hosts>>8, l.hosts&0xff)
}

func (h host) ip(format string, args ...any) error {
	return run(h.command("ip", "-batch", "-"), fmt.Sprintf(format, args...))
}

// lose drops a share of the UDP packets that arrive from other hosts.
func (h host) lose(percent int) error {
	return run(h.command("nft", "-f", "-"), fmt.Sprintf(`table ip loss { chain in { type filter hook input priority 0
		iif eth0 fib saddr type != local meta l4proto udp numgen random mod 100 < %d drop; }; }`+"\n", percent))
}

func (h host) command(program string, args ...string) *exec.Cmd {
	if h == loopback {
		return exec.Command(program, args...)
	}
	return exec.Command("nsenter", slices.Concat([]string{"--net=/run/netns/" + string(h), program}, args)...)
}

// traffic returns all that the hosts have sent, of whatever protocol, as the
// bridge's ports have counted it. IP headers are included, Ethernet's are not.
func (l *lab) traffic() (bytes, packets int, err error) {
	for n := 1; n <= l.hosts; n++ {
		var b, p int
		if _, err := fmt.Sscan(field("/proc/net/dev", fmt.Sprint("host", n)), &b, &p); err != nil {
			return 0, 0, fmt.Errorf("reading the counters of host%d: %w", n, err)
		}
		bytes, packets = bytes+b-p*ethernetHeader, packets+p
	}
	return bytes, packets, nil
}

func run(cmd *exec.Cmd, input string) error {
	cmd.Stdin = strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}

// until waits for a condition that is too rare or too dear to be signalled.
func until(what string, holds func() bool) error {
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			return fmt.Errorf("not within %v: %s", patience, what)
		}
	}
	return nil
}
