package report

import (
	"math/rand/v2"
	"testing"
	"time"
)

const ms = time.Millisecond

var epoch = time.Unix(1e9, 0)

func TestLossAndJitterAcrossAWrap(t *testing.T) {
	var r Reception
	for i := range 400 {
		if i%4 != 2 {
			late := time.Duration(r.received%2) * 10 * ms
			r.Packet(uint16(i-100), uint32(160*(i-100)), 8000, epoch.Add(time.Duration(i)*20*ms+late))
		}
	}
	r.SenderReport(0x1111_2222_3333_4444, epoch)
	block, active := r.Block(7, epoch.Add(1500*ms))
	if !active || block.FractionLost != 64 || block.TotalLost != 100 || block.LastSequenceNumber != 1<<16|299 ||
		block.Jitter < 79 || block.Jitter > 80 || block.LastSenderReport != 0x2222_3333 || block.Delay != 0x1_8000 {
		t.Errorf("block %+v", block)
	}
	if _, active := r.Block(7, epoch.Add(time.Minute)); active {
		t.Error("a silent source is still reported")
	}
}

func TestARestartIsNotLoss(t *testing.T) {
	var r Reception
	for _, sequence := range []uint16{10, 11, 20000, 20002, 20001} {
		r.Packet(sequence, 0, 0, epoch)
	}
	if loss, _ := r.Loss(&Mark{}); loss != 0 {
		t.Errorf("loss %v", loss)
	}
}

func TestTrafficStaysWithinItsShare(t *testing.T) {
	const size, tick, warmUp, length = 70, 500 * ms, 5 * time.Minute, 10 * time.Minute
	for _, members := range []int{2, 20, 200} {
		random, sent := rand.New(rand.NewPCG(1, 0)), 0
		group := make([]*Schedule, members)
		for i := range group {
			if group[i] = NewSchedule(random); !group[i].Due(false, epoch) {
				t.Fatal("the first report is not due at once")
			}
		}
		for now := epoch; now.Sub(epoch) < warmUp+length; now = now.Add(tick) {
			for i, s := range group {
				if !s.Due(i == 0, now) {
					continue
				}
				if s.Sent(i == 0, size, now); now.Sub(epoch) > warmUp {
					sent++
				}
				for _, peer := range group {
					if peer != s {
						peer.Heard(uint32(i), i == 0, size, now)
					}
				}
			}
		}
		const each = (size + headers) / 5.0 // bytes a second at the minimum interval
		got, want := float64(sent*(size+headers))/length.Seconds(), each+min(float64(members-1)*each, 0.75*bandwidth)
		if got < 0.85*want || got > 1.1*want {
			t.Errorf("%d members send %.0f bytes a second, want about %.0f", members, got, want)
		}
	}
}

func TestMembersWhoFallSilentOrLeaveAreForgotten(t *testing.T) {
	s := NewSchedule(rand.New(rand.NewPCG(1, 0)))
	for ssrc := range uint32(2 * maxMembers) {
		s.Heard(ssrc, ssrc%2 == 0, 70, epoch)
	}
	s.Sent(false, 70, epoch)
	s.Left(0, epoch)
	if len(s.members) != maxMembers-1 || s.MaySayBye() || s.Due(false, epoch.Add(time.Minute)) {
		t.Errorf("a crowd of %d is not treated as one", len(s.members))
	}
	if !s.Due(false, epoch.Add(24*time.Hour)) || len(s.members) != 0 || s.senders != 0 || !s.MaySayBye() {
		t.Errorf("%d members and %d senders are left", len(s.members), s.senders)
	}
}
