package sim

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(400) // simulations hold little and discard much
	m.Run()
}

var bundles sync.Map

func pack(policy string) ([]byte, error) {
	if bundle, ok := bundles.Load(policy); ok {
		return bundle.([]byte), nil
	}
	bundle, err := library.PackLine(policy)
	if err == nil {
		bundles.Store(policy, bundle)
	}
	return bundle, err
}

func configFor(t testing.TB, policy string, seed uint64) Config {
	bundle, err := pack(policy)
	if err != nil {
		t.Fatal(err)
	}
	return Config{Seed: seed, Policy: bundle, MockSignatures: true}
}

func everyPolicy() Campaign {
	c := Campaign{Pack: pack, Cheaters: true, MockSignatures: true}
	for _, entry := range library.Shipped() {
		c.Policies = append(c.Policies, entry.Name)
	}
	return c
}

func TestSchedulesKeepTheGuarantees(t *testing.T) {
	everyPolicy().Run(context.Background(), 1, 300, func(seed uint64, err error) {
		if err != nil {
			t.Errorf("ct sim --mock-signatures --transcript --seed %d: %v", seed, err)
		}
	})
}

func TestCheatsFailAgainstRealSignatures(t *testing.T) {
	for i, cheat := range Cheats() {
		t.Run(cheat, func(t *testing.T) {
			config := configFor(t, "chaired", uint64(i))
			config.MockSignatures = false
			if err := Siege(config, cheat).Err(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestOneSeedGivesOneTranscript(t *testing.T) {
	for seed := uint64(1); seed < 100; seed += 9 {
		var first, second bytes.Buffer
		everyPolicy().One(seed, &first)
		everyPolicy().One(seed, &second)
		if first.Len() == 0 || !bytes.Equal(first.Bytes(), second.Bytes()) {
			t.Errorf("seed %d gave transcripts of %d and %d bytes that differ", seed, first.Len(), second.Len())
		}
	}
}

// lab runs a measurement, and fails the test if a guarantee breaks during it.
func lab(t *testing.T, policy string, size int, loss float64, measure func(Lab)) {
	t.Helper()
	l := NewLab(configFor(t, policy, 1), size, loss)
	if l.Err() == nil {
		measure(l)
	}
	if l.Err() != nil {
		t.Fatalf("%d members: %v", size, l.Err())
	}
}

func atMost[T time.Duration | int | float64](t *testing.T, what string, got, limit T) {
	t.Helper()
	if got > limit {
		t.Errorf("%s: %v, want at most %v", what, got, limit)
	}
}

func TestHandOffCostsTheSameAtAnySize(t *testing.T) {
	var packets []int
	for _, size := range []int{5, 100} {
		lab(t, "chaired", size, 0, func(l Lab) {
			voted, votedPackets := l.HandOff()
			direct, directPackets := l.Revoke()
			if voted != 2*Tau || direct != Tau {
				t.Errorf("%d members: one voter took %v and no vote %v", size, voted, direct)
			}
			packets = append(packets, votedPackets+directPackets)
		})
	}
	if packets[0] != packets[1] {
		t.Errorf("packets grow with the group: %v", packets)
	}
}

func TestHandOffUnderLoss(t *testing.T) {
	lab(t, "chaired", 100, 0.1, func(l Lab) {
		var took []time.Duration
		for range 100 {
			d, _ := l.HandOff()
			took = append(took, d)
		}
		atMost(t, "95th percentile at 10% loss", Percentile(took, 95), 300*ms)
		takeovers, alarms := l.Watch(2 * time.Minute)
		atMost(t, "false takeovers and alarms", takeovers+alarms, 0)
		l.Link.Loss = 0.3
		for range 30 {
			most, all := l.Spread()
			atMost(t, "99% at 30% loss", most, 2*time.Second)
			atMost(t, "all at 30% loss", all, 10*time.Second)
		}
	})
}

func TestFloorOutlivesItsHolders(t *testing.T) {
	for _, size := range []int{10, 150} {
		lab(t, "chaired", size, 0, func(l Lab) {
			atMost(t, "after the speaker", l.Kill("speaker"), 3*time.Second)
			atMost(t, "after the chair", l.Kill("chair"), 3*time.Second)
		})
	}
}

func TestLateJoiners(t *testing.T) {
	lab(t, "chaired", 5, 0, func(l Lab) {
		took, _ := l.LateJoin(1)
		atMost(t, "one late joiner", took, time.Second)
		took, peak := l.LateJoin(250)
		atMost(t, "a crowd", took, time.Second)
		// Each newcomer must be heard once, besides the roll call.
		atMost(t, "packets a second", peak, 600+250)
	})
}

func TestLargerSideStandsHoweverNarrowly(t *testing.T) {
	for _, size := range []int{3, 9, 61} {
		lab(t, "chaired", size, 0, func(l Lab) {
			atMost(t, fmt.Sprint(size, " members"), l.Split(size/2, 30*time.Second), 5*time.Second)
		})
	}
}

func TestChairReturnsWithinThreeSeconds(t *testing.T) {
	for _, outage := range []time.Duration{3 * time.Second, 30 * time.Second} {
		lab(t, "chaired", 12, 0.1, func(l Lab) { atMost(t, fmt.Sprint("after ", outage), l.Return(outage), 3*time.Second) })
	}
}

func TestClosedSessionIsAsQuick(t *testing.T) {
	config := configFor(t, "chaired", 1)
	config.Access = session.Closed
	l := NewLab(config, 9, 0)
	l.Amend(20)
	joined, _ := l.LateJoin(1)
	atMost(t, "a late join", joined, time.Second)
	atMost(t, "healing", l.Split(4, 30*time.Second), 5*time.Second)
	atMost(t, "bit/s when idle", l.Idle(time.Minute), idleBudget)
	atMost(t, "the floor after a crash", l.Kill("chair"), 3*time.Second)
	if l.Err() != nil {
		t.Error(l.Err())
	}
}

func TestIdleTrafficDoesNotGrow(t *testing.T) {
	for _, size := range []int{2, 10, 200} {
		lab(t, "chaired", size, 0, func(l Lab) {
			atMost(t, fmt.Sprint("bit/s of ", size, " members"), l.Idle(time.Minute), idleBudget)
		})
	}
}

func TestLargeMajorityVoteIsPaced(t *testing.T) {
	lab(t, "token", 300, 0.1, func(l Lab) {
		took, peak := l.Majority()
		atMost(t, "time", took, 5*time.Second)
		atMost(t, "packets a second", peak, 1000)
	})
}

func TestEveryVoterIsToldTheResultUnderLoss(t *testing.T) {
	lab(t, "chaired", 60, 0.2, func(l Lab) {
		_, misled := l.Motion(0)
		atMost(t, "members misled", misled, 0)
	})
}

func TestOverloadedMembersDoNotSwampEachOther(t *testing.T) {
	lab(t, "chaired", 100, 0.1, func(l Lab) {
		took, misled := l.Motion(25 * ms)
		atMost(t, "time", took, 15*time.Second)
		atMost(t, "members misled", misled, 0)
		atMost(t, "packets", l.Traffic.Packets, 1000)
	})
}

func TestConferenceRecoversFromOverload(t *testing.T) {
	lab(t, "chaired", 100, 0, func(l Lab) {
		for _, checkTime := range []time.Duration{50 * ms, 15 * ms} {
			for _, n := range l.nodes {
				n.Slow(l.between(checkTime/2, checkTime*3/2))
			}
			for range 50 {
				l.listener().Do(member.Poll{Label: labelRequest})
				l.Run(400 * ms)
			}
		}
		took, _ := l.HandOff()
		atMost(t, "a hand-off after the overload", took, time.Second)
		atMost(t, "packets a second", l.Traffic.Peak, 200)
	})
}

func TestMemoryDoesNotGrowWithTime(t *testing.T) {
	lab(t, "chaired", 4, 0.1, func(l Lab) {
		cheater := l.joinCheater("flood")
		l.Run(time.Second)
		round := func() int {
			for range 3 {
				cheater.floodKeys()
				l.Run(2 * time.Second)
			}
			for range 600 {
				l.HandOff()
			}
			// What the simulator itself keeps does grow.
			l.signer.newer, l.signer.older = nil, nil
			l.checker.forget()
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			return int(stats.HeapAlloc)
		}
		round()
		before := round()
		// Keeping a round's keys would take 20 MB, and its decisions 5 MB.
		// Tables that are emptied in turns swing by a few hundred kB.
		atMost(t, "bytes of growth", round()-before, 1500<<10)
	})
}

// forget keeps only what the checker needs to go on from a settled conference.
func (c *checker) forget() {
	held := c.sim.nodes[0].record
	c.polls, c.votes, c.records, c.startedIn = nil, nil, nil, nil
	put(&c.records, held, &lineage{})
	for _, n := range c.sim.nodes {
		n.audit.decidedOn, n.audit.results, n.audit.minutes, n.audit.first, n.Tool.Cues = nil, nil, nil, nil, nil
	}
}

func BenchmarkSchedule(b *testing.B) {
	campaign, seed := everyPolicy(), uint64(0)
	defer runtime.KeepAlive(campaign.preload())
	for b.Loop() {
		seed++
		if _, err := campaign.One(seed, nil); err != nil {
			b.Error(err)
		}
	}
}
