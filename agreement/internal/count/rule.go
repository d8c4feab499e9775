package count

// A Tally counts a poll's voters by their answers.
type Tally struct{ Yes, No, Abstain, NoReply int }

// Cast returns how many have answered.
func (t Tally) Cast() int { return t.Yes + t.No + t.Abstain }

func (t *Tally) add(answer Answer, n int) {
	switch answer {
	case Yes:
		t.Yes += n
	case No:
		t.No += n
	case Abstain:
		t.Abstain += n
	}
}

// A Rule says whether a tally carries a poll.
type Rule func(Tally) (bool, error)

// Always needs no vote.
func Always(Tally) (bool, error) { return true, nil }

// Majority needs a yes from more than half of the voters.
func Majority(t Tally) (bool, error) { return 2*t.Yes > t.Cast()+t.NoReply, nil }

// Unanimous needs an answer from every voter, and no no.
func Unanimous(t Tally) (bool, error) { return t.No == 0 && t.NoReply == 0, nil }

// All needs a yes from every voter.
func All(t Tally) (bool, error) { return t.Yes == t.Cast()+t.NoReply, nil }

// Foregone reports whether the silent voters could not change what t decides,
// whichever way they all went.
func (carries Rule) Foregone(t Tally) (bool, error) {
	carried, err := carries(t)
	for _, way := range []Answer{Yes, No, Abstain} {
		if err != nil {
			break
		}
		completed := Tally{Yes: t.Yes, No: t.No, Abstain: t.Abstain}
		completed.add(way, t.NoReply)
		var would bool
		if would, err = carries(completed); would != carried {
			return false, err
		}
	}
	return err == nil, err
}
