// The last script: by now every other has made its functions.

if (STUDY.atlas) startTree();
startSamples();
if (STUDY.atlas) startNodeDialog();
