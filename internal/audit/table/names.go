package table

import (
	"regexp"
	"strings"
)

// These match the last word of a name, as in global_step or valLoss.
var (
	// identifier names a column that is no class if it holds no fractions, or any words.
	identifier = lastWord(`id|idx|index|row|row\.names|unnamed: \d(?:\.\d+)?|level_\d|label|target|class|y_true|pred|prediction|` +
		`token|word|text|name|file|image|pos|position|step|epoch|iter|iteration|batch|sample|fold|seed`)
	// measure names a column that may be no class whatever it holds.
	measure = lastWord(`loss|nll|time|timestamp|stamp|date|lr|acc|accuracy|entropy|perplexity|ppl|temperature|weight|` +
		`score|conf|confidence|margin|(?:log)?(?:prob|proba|probability|probabilitie)(?:_\w+)?|lse|logsumexp|` + statisticOfLogits)
	statistic = lastWord(statisticOfLogits)
)

// statisticOfLogits matches a name that has the word logit, but is not a class's.
const statisticOfLogits = `(?:top_?\d*|max|min|mean|avg|true|target|label|pred|predicted)[_ ]logit|logits?[_ ](?:max|min|mean|sum|std)`

// IsColumnName reports whether name is one that people give to a column, such as
// label, loss or logit_0, and hardly to a row.
func IsColumnName(name string) bool {
	return stem(name) == "logit" || matches(identifier, name) || matches(measure, name)
}

func lastWord(words string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:^|[^\pL])(?:` + words + `)s?$`)
}

var wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

func matches(words *regexp.Regexp, name string) bool {
	return name != "" && words.MatchString(wordStart.ReplaceAllString(name, "${1}_$2"))
}

// stem returns what the names of a series share: "logit" for all that have that
// word, "score" for all that end in it, and otherwise the name with 0 for its number.
// It is empty for any other name.
func stem(name string) string {
	switch lower := strings.ToLower(name); {
	case strings.Contains(lower, "logit") && matches(statistic, name):
		return ""
	case strings.Contains(lower, "logit"):
		return "logit"
	case strings.HasSuffix(lower, "score"):
		return "score"
	}
	if name != "" && !isWord(name) {
		return "0"
	}
	if before := strings.TrimRight(name, "0123456789])"); before != name && !strings.HasPrefix(name, "Unnamed: ") {
		return before + "0"
	}
	return ""
}

// findSeries returns the stem of the names that surely are classes: two or more
// that say logit, or else a series that makes up half of the names.
func findSeries(names []string) (series string) {
	counts := map[string]int{}
	for _, name := range names {
		if s := stem(name); s != "" {
			if counts[s]++; counts[s] > counts[series] {
				series = s
			}
		}
	}
	switch {
	case counts["logit"] > 1:
		return "logit"
	case counts[series] > 1 && 2*counts[series] >= len(names), series == "score" && len(names) == 1:
		return series
	}
	return ""
}
