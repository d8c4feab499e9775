package main

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// maxStreamChannels is the most that the audio tool decodes.
const maxStreamChannels = 64

// A channelList is the value of --channels, such as 1,5-8.
type channelList []int

func channelsFlag(cmd *cobra.Command, channels *[]int) {
	cmd.Flags().Var((*channelList)(channels), "channels", "play only this `LIST` of a stream's channels, such as 3 or 1,5-8 (default: all that carry sound)")
}

func (l *channelList) Set(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		low, high, isRange := strings.Cut(strings.TrimSpace(item), "-")
		if !isRange {
			high = low
		}
		first, errFirst := strconv.Atoi(low)
		last, errLast := strconv.Atoi(high)
		if errFirst != nil || errLast != nil || first < 1 || last < first || last > maxStreamChannels {
			return errors.New("give numbers from 1 to 64, such as 3 or 1,5-8")
		}
		for channel := first; channel <= last; channel++ {
			if !slices.Contains(*l, channel) {
				*l = append(*l, channel)
			}
		}
	}
	return nil
}

func (l *channelList) String() string {
	var numbers []string
	for _, channel := range *l {
		numbers = append(numbers, strconv.Itoa(channel))
	}
	return strings.Join(numbers, ",")
}

func (*channelList) Type() string { return "list" }
