package doctor

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/host/mcast"
)

const (
	// probeInterval is that of audio packets.
	probeInterval = 20 * time.Millisecond
	// probeTime, after the first peer is heard, gives 150 probes to count loss by.
	probeTime = 3 * time.Second
	// audibleLoss is the percentage from which concealment no longer hides it.
	audibleLoss = 5

	maxPeers = 16
	maxProbe = 1200
)

// A probe says who sends it and whom that host hears. So a host learns of its
// own packets' fate as long as multicast passes towards it.
type probe struct {
	Doctor   string         `json:"doctor"` // new for each run
	Sequence int            `json:"sequence"`
	Loss     map[string]int `json:"loss"` // percent, for each doctor heard
}

type peer struct {
	addr            netip.Addr
	first, received int
	latest          probe
}

func (p *peer) loss() int {
	sent := max(p.latest.Sequence-p.first+1, p.received)
	return 100 * (sent - p.received) / sent
}

// Peers exchanges probes with other hosts that run it at the same time, and
// reports on each direction. It waits for the first of them until ctx ends.
func Peers(ctx context.Context, group netip.AddrPort, options mcast.Options) []Finding {
	conn, err := mcast.Open(group, options)
	if err != nil {
		return []Finding{{"other hosts", Failed, err.Error(), ""}}
	}
	defer conn.Close()
	me := rand.Text()
	peers := exchange(ctx, conn, me)
	if len(peers) == 0 {
		return []Finding{{"other hosts", Failed, "none was heard on " + conn.Interface(),
			"Run ct doctor --peer on both hosts at once. If the other hears this one, the fault is here.\n" + firewallRemedy +
				"\nIf neither hears the other, the network blocks multicast, as guest Wi-Fi and clouds do: see ct relay --help."}}
	}
	var findings []Finding
	for _, p := range slices.SortedFunc(maps.Values(peers), func(a, b *peer) int { return a.addr.Compare(b.addr) }) {
		findings = append(findings, judge("receiving", "from "+p.addr.String(), p.loss()))
		if loss, heard := p.latest.Loss[me]; heard {
			findings = append(findings, judge("sending", "to "+p.addr.String(), loss))
		} else {
			findings = append(findings, Finding{"sending", Failed, fmt.Sprintf("multicast to %v does not arrive", p.addr), "The fault is probably there.\n" + firewallRemedy})
		}
	}
	return findings
}

func exchange(ctx context.Context, conn *mcast.Conn, me string) map[string]*peer {
	peers, buf := map[string]*peer{}, make([]byte, maxProbe)
	var met time.Time
	for sequence := 0; ctx.Err() == nil && met.IsZero() || time.Since(met) < probeTime; sequence++ {
		mine := probe{me, sequence, map[string]int{}}
		for id, p := range peers {
			mine.Loss[id] = p.loss()
		}
		data, _ := json.Marshal(mine)
		conn.Write(data)

		conn.SetReadDeadline(time.Now().Add(probeInterval))
		for n, from, err := conn.Read(buf); err == nil; n, from, err = conn.Read(buf) {
			var theirs probe
			if json.Unmarshal(buf[:n], &theirs) != nil || len(theirs.Doctor) != len(me) || from.Addr() == conn.Addr() {
				continue
			}
			if met.IsZero() {
				met = time.Now()
			}
			if peers[theirs.Doctor] == nil && len(peers) < maxPeers {
				peers[theirs.Doctor] = &peer{addr: from.Addr(), first: theirs.Sequence}
			}
			if p := peers[theirs.Doctor]; p != nil {
				if p.received++; theirs.Sequence >= p.latest.Sequence {
					p.latest = theirs
				}
			}
		}
	}
	return peers
}

func judge(check, direction string, loss int) Finding {
	text := fmt.Sprintf("multicast %s passes, with %d%% loss", direction, loss)
	if loss >= audibleLoss {
		return Finding{check, Limited, text, "Speech will break up. Wi-Fi does not resend multicast: use a cable, or move nearer to the access point."}
	}
	return Finding{check, OK, text, ""}
}
