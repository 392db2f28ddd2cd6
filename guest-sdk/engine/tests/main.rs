mod matching;
mod oracle;
mod promptness;
mod support;
mod views;
mod waiting;
